import { setImmediate } from "node:timers/promises";
import type { Pool } from "./pool.js";
import {
  type Board,
  boardBytes,
  DISMISSED,
  EDITION,
  ENDED,
  FINISHED,
  MAIN_IDLE,
  PIECES_DONE,
  type Program,
  type Reply,
  type Request,
  SOLE_WORKER,
  TALLIES_PER_STEP,
  TEXT_BYTES,
  TICKET,
  TURN,
  viewBoard,
} from "./protocol.js";
import type { Timings } from "./timings.js";

type Sender = Pick<Request, "slabs" | "shared">;

/**
 * Sends one solve's work to the pool. Each member of its crew is a piscina task that works from the solve's board.
 * Members wait a moment for the next program before they come back, as that is quicker than a new task.
 */
export class Dispatcher {
  private readonly solve: number;
  private readonly members = new Set<Promise<void>>();
  private readonly calls = new Set<Promise<unknown>>();
  private readonly waits = new Set<(reason: unknown) => void>();
  private board: (Board & { readonly buffer: SharedArrayBuffer }) | undefined;
  /** How many slabs and shared values the present members were told of. */
  private told = 0;
  private running = false;
  private stopped: { reason: unknown } | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly sender: Sender,
    private readonly timings: Timings,
  ) {
    this.solve = pool.enter();
  }

  /** Whether a call is out, or a program has not been seen to end, as one that was stopped never is. */
  get busy(): boolean {
    return this.running || this.calls.size > 0;
  }

  /** Has `crew` workers run a program, and gives its tallies, which are valid until the next. */
  async run({ text, steps, firstPieces }: Program, crew: number): Promise<Float64Array> {
    const bytes = boardBytes(steps, text.length);
    const known = this.sender.slabs.length + this.sender.shared.length;
    if (known !== this.told || bytes > (this.board?.buffer.byteLength ?? 0)) await this.unlessStopped(this.dismiss());
    this.throwIfStopped();
    this.told = known;
    this.running = true;
    const board = this.boardOf(bytes);
    const { words, tallies, began } = board;
    tallies.fill(0, 0, TALLIES_PER_STEP * steps);
    words[PIECES_DONE] = words[SOLE_WORKER] = began[0] = 0;
    words[TEXT_BYTES] = board.text.write(text, "latin1");
    words[EDITION]++;
    // A step that was broken off has left its claims.
    words[TURN]++;
    Atomics.store(words, TICKET, firstPieces);
    Atomics.notify(words, TICKET);
    if (crew === 1 || this.pool.hasSpareCore) this.lendCore();
    while (this.members.size < crew) this.enlist(board.buffer, words);
    do {
      const ended = Atomics.load(words, ENDED);
      const wait = Atomics.load(words, TICKET) === FINISHED ? undefined : Atomics.waitAsync(words, ENDED, ended);
      // The event loop gets its turn even when the workers were quicker than this thread.
      await this.unlessStopped<unknown>(wait?.async ? wait.value : setImmediate());
    } while (Atomics.load(words, TICKET) !== FINISHED);
    this.running = false;
    return tallies;
  }

  /** Calls back the worker that made way for the main thread when the last program ended. */
  lendCore(): void {
    if (!this.board) return;
    Atomics.add(this.board.words, MAIN_IDLE, 1);
    Atomics.notify(this.board.words, MAIN_IDLE);
  }

  async call(work: string): Promise<unknown> {
    this.throwIfStopped();
    void this.dismiss();
    const reply = this.send(work);
    const settled: Promise<unknown> = reply.catch((reason) => this.stop(reason)).then(() => this.calls.delete(settled));
    this.calls.add(settled);
    return (await this.unlessStopped(reply)).value;
  }

  /** Rejects every wait, now and later, with `reason`. Workers leave after their current piece. */
  stop(reason: unknown): void {
    this.stopped ??= { reason };
    void this.dismiss();
    for (const reject of this.waits) reject(this.stopped.reason);
  }

  throwIfStopped(): void {
    if (this.stopped) throw this.stopped.reason;
  }

  /** Resolves once no worker is at this solve any more. */
  async close(): Promise<void> {
    this.stop(new Error("The solve has ended"));
    await Promise.all([...this.members, ...this.calls]);
    if (this.board) this.pool.returnBoard(this.board.buffer);
    this.board = undefined;
    this.pool.leave(this.solve);
  }

  /** Sends the members back. They report their pieces as they come. */
  dismiss(): Promise<unknown> {
    if (this.board) {
      Atomics.store(this.board.words, TICKET, DISMISSED);
      Atomics.notify(this.board.words, TICKET);
      Atomics.notify(this.board.words, ENDED);
      this.lendCore();
    }
    return Promise.all(this.members);
  }

  private boardOf(bytes: number): Board & { readonly buffer: SharedArrayBuffer } {
    if (this.board && this.board.buffer.byteLength >= bytes) return this.board;
    if (this.board) this.pool.returnBoard(this.board.buffer);
    const buffer = this.pool.takeBoard(bytes);
    this.board = { ...viewBoard(buffer), buffer };
    return this.board;
  }

  /** A member that comes back while a program runs has given another solve its turn, and queues again. */
  private enlist(buffer: SharedArrayBuffer, words: Int32Array): void {
    const member: Promise<void> = this.send(buffer)
      .catch((reason) => this.stop(reason))
      .then(() => {
        this.members.delete(member);
        if (Atomics.load(words, TICKET) >= 0) this.enlist(buffer, words);
      });
    this.members.add(member);
  }

  private async send(work: Request["work"]): Promise<Reply> {
    const { slabs, shared } = this.sender;
    const reply = await this.pool.run({ slabs, shared, work, solve: this.solve });
    this.timings.credit(reply.worker, reply.pieces);
    return reply;
  }

  private unlessStopped<T>(promise: Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.waits.add(reject);
      promise.then(resolve, reject).then(() => this.waits.delete(reject));
      this.throwIfStopped();
    });
  }
}
