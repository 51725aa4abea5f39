import { setImmediate } from "node:timers/promises";
import type { Pool } from "./pool.js";
import {
  COUNTER,
  type ControlBlock,
  controlBlockBytes,
  DISMISSED,
  ENDED,
  FINISHED,
  MAIN_IDLE,
  PIECES_DONE,
  PROGRAM_NUMBER,
  type Program,
  type Reply,
  type Request,
  SOLE_WORKER,
  STEP_FLOPS,
  STEP_STAMP,
  TALLIES_PER_STEP,
  TEXT_BYTES,
  viewControlBlock,
} from "./protocol.js";
import type { Timings } from "./timings.js";

type Sender = Pick<Request, "slabs" | "shared">;

/**
 * Sends one solve's work to the pool. Each of its workers is a piscina task that follows the solve's control block.
 * Workers wait a moment for the next program before they come back, as that is quicker than a new task.
 */
export class Dispatcher {
  private readonly solve: number;
  private readonly workers = new Set<Promise<void>>();
  private readonly calls = new Set<Promise<unknown>>();
  private readonly waits = new Set<(reason: unknown) => void>();
  private control: (ControlBlock & { readonly buffer: SharedArrayBuffer }) | undefined;
  /** How many slabs and shared values the present workers were told of. */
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

  /** Has `workerCount` workers run a program, and gives its tallies, which are valid until the next. */
  async run({ text, steps, firstPieces }: Program, workerCount: number): Promise<Float64Array> {
    const bytes = controlBlockBytes(steps, text.length);
    const known = this.sender.slabs.length + this.sender.shared.length;
    if (known !== this.told || bytes > (this.control?.buffer.byteLength ?? 0)) await this.unlessStopped(this.dismiss());
    this.throwIfStopped();
    this.told = known;
    this.running = true;
    const control = this.controlBlockOf(bytes);
    const { words, tallies, began } = control;
    tallies.fill(0, 0, TALLIES_PER_STEP * steps);
    words[PIECES_DONE] = words[SOLE_WORKER] = words[STEP_FLOPS] = began[0] = 0;
    words[TEXT_BYTES] = control.text.write(text, "latin1");
    words[PROGRAM_NUMBER]++;
    // A step that was broken off has left its claims.
    words[STEP_STAMP]++;
    Atomics.store(words, COUNTER, firstPieces);
    Atomics.notify(words, COUNTER);
    if (workerCount === 1 || this.pool.hasSpareCore) this.lendCore();
    while (this.workers.size < workerCount) this.addWorker(control.buffer, words);
    do {
      const ended = Atomics.load(words, ENDED);
      const wait = Atomics.load(words, COUNTER) === FINISHED ? undefined : Atomics.waitAsync(words, ENDED, ended);
      // The event loop gets its turn even when the workers were quicker than this thread.
      await this.unlessStopped<unknown>(wait?.async ? wait.value : setImmediate());
    } while (Atomics.load(words, COUNTER) !== FINISHED);
    this.running = false;
    return tallies;
  }

  /** Calls back the worker that made way for the main thread when the last program ended. */
  lendCore(): void {
    if (!this.control) return;
    Atomics.add(this.control.words, MAIN_IDLE, 1);
    Atomics.notify(this.control.words, MAIN_IDLE);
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
    await Promise.all([...this.workers, ...this.calls]);
    if (this.control) this.pool.returnControlBlock(this.control.buffer);
    this.control = undefined;
    this.pool.leave(this.solve);
  }

  /** Sends the workers back. They report their pieces as they come. */
  dismiss(): Promise<unknown> {
    if (this.control) {
      Atomics.store(this.control.words, COUNTER, DISMISSED);
      Atomics.notify(this.control.words, COUNTER);
      Atomics.notify(this.control.words, ENDED);
      this.lendCore();
    }
    return Promise.all(this.workers);
  }

  private controlBlockOf(bytes: number): ControlBlock & { readonly buffer: SharedArrayBuffer } {
    if (this.control && this.control.buffer.byteLength >= bytes) return this.control;
    if (this.control) this.pool.returnControlBlock(this.control.buffer);
    const buffer = this.pool.takeControlBlock(bytes);
    this.control = { ...viewControlBlock(buffer), buffer };
    return this.control;
  }

  /** A worker that comes back while a program runs has given another solve its turn, and queues again. */
  private addWorker(buffer: SharedArrayBuffer, words: Int32Array): void {
    const worker: Promise<void> = this.send(buffer)
      .catch((reason) => this.stop(reason))
      .then(() => {
        this.workers.delete(worker);
        if (Atomics.load(words, COUNTER) >= 0) this.addWorker(buffer, words);
      });
    this.workers.add(worker);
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
