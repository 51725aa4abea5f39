import type { Matrix } from "../kernels/kernels.js";
import { matrixOf, rowRange } from "../kernels/matrix.js";
import { Pacer } from "../support/pacing.js";
import {
  type Addressed,
  arrayAt,
  type Element,
  type List,
  type MatrixAddress,
  matrixAt,
  type Precision,
  type SlabViews,
} from "./addresses.js";
import { Arena } from "./arena.js";
import { Dispatcher } from "./dispatcher.js";
import type { Plan } from "./partition.js";
import type { Pool } from "./pool.js";
import { clock, encodeProgram, type JumpStep, type Program } from "./protocol.js";
import { type MarkListener, Recording } from "./recording.js";
import { REGISTER_COUNT, Registers } from "./registers.js";
import type { Call, Task } from "./task.js";
import { type Phase, Timings } from "./timings.js";

/**
 * One solve's line to the pool. Steps are recorded without waiting and run in order at the next `flush`, as one
 * program, so a fork and join is paid once per decision of the main thread and not once per step.
 * A block may be freed as soon as its last step is recorded: whatever reuses its memory comes later in the order.
 */
export class Stream {
  readonly timings = new Timings();
  /** The phase of the steps that name none. */
  phase: Phase = "vectors";
  /** The most workers that have been given work at once. */
  workers = 0;
  /** Hears what share of a long sparse factorisation is done. */
  onFactoring: ((done: number) => void) | undefined;
  private readonly arena: Arena;
  private readonly dispatcher: Dispatcher;
  private readonly shared: string[] = [];
  private readonly pacer = new Pacer();
  private recording = new Recording();
  private ownStopFlag: List<"index"> | undefined;
  private ownRegisters: Registers | undefined;
  /** Earlier recordings, which have not been posted yet. */
  private readonly fenced: Recording[] = [];
  /** The last program that was posted, until it has been waited for. */
  private posted: Promise<void> | undefined;

  constructor(
    private readonly pool: Pool,
    budgetBytes: number = Number.POSITIVE_INFINITY,
  ) {
    this.arena = new Arena(pool.slabs, budgetBytes);
    this.dispatcher = new Dispatcher(pool, { slabs: this.arena.buffers, shared: this.shared }, this.timings);
  }

  /** One integer that becomes 1 when the solve is stopped, for a call that takes long. Ask for it after a `flush`. */
  get stopFlag(): List<"index"> {
    if (!this.ownStopFlag) {
      this.ownStopFlag = this.list(1, "index");
      this.read(this.ownStopFlag).fill(0);
    }
    return this.ownStopFlag;
  }

  get registers(): Registers {
    if (!this.ownRegisters) {
      const list = this.list(REGISTER_COUNT, "double");
      this.ownRegisters = new Registers(list, this.read(list));
    }
    return this.ownRegisters;
  }

  get freeBytes(): number {
    return this.arena.freeBytes;
  }

  matrix(rows: number, columns: number, precision: Precision): [address: MatrixAddress, free: () => void] {
    return this.arena.matrix(rows, columns, precision);
  }

  list<E extends Element>(length: number, element: E): List<E> {
    return this.arena.list(length, element);
  }

  /** Marks a description that many steps use, so that each worker reads it once. */
  share<T extends object>(value: T): T {
    const shared = this.shared.push(JSON.stringify(value)) - 1;
    return Object.defineProperty(value, "toJSON", { value: () => ({ shared }) });
  }

  add<Args>(task: Task<Args>, args: Addressed<NoInfer<Args>>, plan: Plan): void {
    this.recording.add(task.name, args, plan);
  }

  /** The arguments of the step just recorded, if it is of this task, so that more work can join it. */
  lastArguments<Args>(task: Task<Args>): Addressed<Args> | undefined {
    const last = this.recording.steps.at(-1);
    return last && "task" in last && last.task === task.name ? (last.args as Addressed<Args>) : undefined;
  }

  /** Repeats the steps that `body` records while the first entry of `flag` is not zero. An earlier step sets it. */
  repeatWhile(flag: MatrixAddress, body: () => void): void {
    const exit: JumpStep = { jump: 0, unless: flag };
    const { steps } = this.recording;
    const top = steps.push(exit) - 1;
    body();
    exit.jump = steps.push({ jump: top });
  }

  /**
   * Calls `listener` at the end of the program that holds the steps so far, while no other runs. What it throws comes
   * out of a later wait.
   */
  mark(listener: MarkListener): void {
    this.recording.marks.push({ after: this.recording.steps.length, listener });
  }

  /** Keeps later steps from running before the listeners of all marks so far have been called. */
  fence(): void {
    if (this.recording.marks.length === 0) return;
    this.fenced.push(this.recording);
    this.recording = new Recording();
  }

  /** Starts the recorded steps once the earlier ones have run, so that later ones can be recorded meanwhile. */
  async post(): Promise<void> {
    const recordings = [...this.fenced.splice(0), this.recording];
    this.recording = new Recording();
    for (const recording of recordings) {
      const program = recording.steps.length > 0 ? encodeProgram(recording.steps) : undefined;
      if (this.posted) await this.waitForPosted();
      if (program) {
        this.posted = this.run(program, recording);
        this.posted.catch(() => {});
      } else for (const { listener } of recording.marks) listener(performance.now());
    }
  }

  /** Waits for all recorded steps to run. */
  async flush(): Promise<void> {
    await this.post();
    if (this.posted) await this.waitForPosted();
  }

  /** For loops that need no result. Each program costs a wake-up, so while one runs, the next is left to grow. */
  async postIfDue(): Promise<void> {
    if (!this.posted || this.fenced.length > 0 || this.recording.isLong) await this.post();
  }

  /** Runs independent calls side by side, each on one worker, and returns their results. */
  async callEach<Args, Result>(
    { name: task }: Call<Args, Result>,
    argumentLists: readonly Addressed<NoInfer<Args>>[],
    phase: Phase,
  ): Promise<Result[]> {
    await this.flush();
    const began = clock();
    this.employ(argumentLists.length);
    const calls = argumentLists.map((args) => this.dispatcher.call(JSON.stringify({ task, pieces: 1, args })));
    const results = (await Promise.all(calls)) as { value: Result; seconds: number }[];
    // More threads cannot shorten the longest call, so it counts as unsplit.
    const seconds = clock() - began;
    const longest = Math.min(seconds, Math.max(0, ...results.map((result) => result.seconds)));
    this.timings.add(phase, 1, longest, longest, 0);
    const rest = seconds - longest;
    this.timings.add(phase, calls.length, rest, this.pool.threads > 1 && calls.length > 1 ? 0 : rest, 0);
    return results.map(({ value }) => value);
  }

  /** A scaled copy of a block that no step is writing. It works after `stop` too. */
  async copyOut(block: MatrixAddress, scale: number): Promise<Float64Array> {
    const copy = new Float64Array(block.rows * block.columns);
    // The copy then takes over those pages, which under a hypervisor is five times as fast as taking unused ones.
    if (!this.hasUnposted && !this.dispatcher.busy) this.arena.shed(copy.byteLength);
    this.pool.slabs.prepare(copy);
    await this.copy(matrixOf(block.rows, block.columns, copy), scale, this.view(block));
    return copy;
  }

  /** The same, in one turn of the event loop. */
  copyOutNow(block: MatrixAddress, scale: number): Float64Array {
    const copy = new Float64Array(block.rows * block.columns);
    this.pool.kernels.axpby(matrixOf(block.rows, block.columns, copy), scale, this.view(block), 0);
    return copy;
  }

  /** Fills `block` from row-major `data`, after all recorded steps. */
  async write(block: MatrixAddress, data: Float64Array, scale = 1): Promise<void> {
    await this.flush();
    await this.copy(this.view(block), scale, matrixOf(block.rows, block.columns, data));
  }

  /** A shared copy of an array, made after all recorded steps. */
  async upload<E extends Element>(source: ArrayLike<number>, element: E): Promise<List<E>> {
    if (this.hasUnposted || this.posted) await this.flush();
    const list = this.list(source.length, element);
    const target = this.read(list);
    await this.pacer.inSlices(list.length, 1, (from, to) => {
      this.dispatcher.throwIfStopped();
      if (ArrayBuffer.isView(source)) target.set((source as Float64Array).subarray(from, to), from);
      else for (let at = from; at < to; at++) target[at] = source[at];
    });
    return list;
  }

  /** A view of a list that no step is writing. */
  read<E extends Element>(list: List<E>): SlabViews[E] {
    return arrayAt(this.arena.views, list.toJSON()) as SlabViews[E];
  }

  /** Lets the workers go, which completes `timings`. */
  async settleTimings(): Promise<void> {
    await this.dispatcher.dismiss();
  }

  /** Makes every wait on this stream reject with `reason`. */
  stop(reason: unknown): void {
    this.dispatcher.stop(reason);
    this.raiseStopFlag();
  }

  throwIfStopped(): void {
    this.dispatcher.throwIfStopped();
  }

  /** Resolves once the workers have left and the memory is back with the pool. */
  async close(): Promise<void> {
    this.raiseStopFlag();
    this.ownStopFlag = undefined;
    await this.dispatcher.close();
    this.arena.release();
  }

  private raiseStopFlag(): void {
    if (this.ownStopFlag) Atomics.store(this.read(this.ownStopFlag), 0, 1);
  }

  private get hasUnposted(): boolean {
    return this.recording.steps.length > 0 || this.fenced.length > 0;
  }

  /** How many workers there are for work that has use for `useful`. */
  private employ(useful: number): number {
    const count = Math.min(this.pool.threads, useful);
    this.workers = Math.max(this.workers, count);
    return count;
  }

  private async run(program: Program, recording: Recording): Promise<void> {
    const tallies = await this.dispatcher.run(program, this.employ(recording.usefulWorkers));
    const ended = performance.now();
    for (const [at, secondsAfter] of recording.account(tallies, this.timings).entries()) {
      this.dispatcher.throwIfStopped();
      recording.marks[at].listener(ended - 1000 * secondsAfter);
    }
  }

  private async waitForPosted(): Promise<void> {
    this.dispatcher.lendCore();
    await this.posted;
    this.posted = undefined;
  }

  private view(block: MatrixAddress): Matrix {
    return matrixAt(this.arena.views, block.toJSON());
  }

  private copy(out: Matrix, scale: number, source: Matrix): Promise<void> {
    return this.pacer.inSlices(out.rows, out.columns, (from, to) => {
      this.pool.kernels.axpby(rowRange(out, from, to), scale, rowRange(source, from, to), 0);
    });
  }
}
