import type { Pool } from "./pool.js";
import { CANCELLED, FINISHED, type Reply, type Request, TICKET, viewControl } from "./protocol.js";
import type { Timings } from "./timings.js";

type Sender = Pick<Request, "slabs" | "shared">;

/** Sends one solve's work to the pool, and knows when no worker is at it any more. */
export class Dispatcher {
  private readonly solve: number;
  private readonly inFlight = new Set<Promise<unknown>>();
  private readonly cancellers = new Set<(reason: unknown) => void>();
  private stopped: { reason: unknown } | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly sender: Sender,
    private readonly timings: Timings,
  ) {
    this.solve = pool.enter();
  }

  /** Has `crew` workers run a program of `steps` steps, and hands its tallies to `account`. */
  run(work: string, steps: number, crew: number, account: (tallies: Float64Array) => void): Promise<void> {
    return this.cancellable((resolve, reject) => {
      const control = this.pool.takeControl(steps);
      const { words, tallies } = viewControl(control);
      let open = true;
      const member = async (): Promise<void> => {
        while ((await this.send({ work, control })).paused && Atomics.load(words, TICKET) >= 0);
        // The first one back ends the wait: the others may still be queued behind another solve's long task.
        if (!open || Atomics.load(words, TICKET) !== FINISHED) return;
        open = false;
        account(tallies);
        resolve();
      };
      const members = Array.from({ length: crew }, () => member().catch(reject));
      this.track(Promise.all(members).then(() => this.pool.returnControl(control)));
      return () => {
        Atomics.store(words, TICKET, CANCELLED);
        Atomics.notify(words, TICKET);
      };
    });
  }

  call(work: string): Promise<unknown> {
    return this.cancellable((resolve, reject) => {
      this.track(this.send({ work }).then(({ value }) => resolve(value), reject));
      return () => {};
    });
  }

  /** Rejects every wait, now and later, with `reason`. Workers leave after their current piece. */
  stop(reason: unknown): void {
    this.stopped ??= { reason };
    for (const cancel of this.cancellers) cancel(this.stopped.reason);
  }

  throwIfStopped(): void {
    if (this.stopped) throw this.stopped.reason;
  }

  async close(): Promise<void> {
    this.stop(new Error("The solve has ended"));
    await Promise.all(this.inFlight);
    this.pool.leave(this.solve);
  }

  private async send(request: Pick<Request, "work" | "control">): Promise<Reply> {
    const reply = await this.pool.run({ ...this.sender, ...request, solve: this.solve });
    this.timings.credit(reply.worker, reply.pieces);
    return reply;
  }

  private track(promise: Promise<unknown>): void {
    this.inFlight.add(promise);
    promise.then(() => this.inFlight.delete(promise));
  }

  /** `begin` starts the work and returns what halts it. A failure stops the whole solve. */
  private cancellable<T>(
    begin: (resolve: (value: T) => void, fail: (reason: unknown) => void) => () => void,
  ): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.throwIfStopped();
      const cancel = (reason: unknown): void => {
        this.cancellers.delete(cancel);
        halt();
        reject(reason);
      };
      const finish = (value: T): void => {
        this.cancellers.delete(cancel);
        resolve(value);
      };
      const halt = begin(finish, (reason) => this.stop(reason));
      this.cancellers.add(cancel);
    });
  }
}
