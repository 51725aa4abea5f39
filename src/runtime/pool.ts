import { Piscina } from "piscina";
import type { Kernels } from "../kernels/kernels.js";
import { type Addon, nativeKernels } from "../kernels/native.js";
import { portableKernels } from "../kernels/portable.js";
import { Breakdown, InputError, LimitError, messageOf, WorkerError } from "../support/errors.js";
import { availableThreads } from "./cpu-limit.js";
import type { Reply, Request, WorkerSetup } from "./protocol.js";
import { SlabStore } from "./slabs.js";

/** Waking a thread takes longer than most steps, so workers spin; with more threads than cores that only hinders. */
const SPINS = 5000;
const CROWDED_SPINS = 500;

function failedStart(cause: unknown): WorkerError {
  const advice = "If kronsolve is inside a bundle, mark it as external, since its workers are files of their own";
  return new WorkerError(`The worker threads could not start: ${messageOf(cause)}. ${advice}`, { cause });
}

/** The worker threads, and the shared memory that outlives any one solve. */
export class Pool {
  readonly slabs: SlabStore;
  /** For the copies in and out that the main thread makes. */
  readonly kernels: Kernels;
  readonly hasSpareCore: boolean;
  private readonly activeSolves = new Int32Array(new SharedArrayBuffer(4));
  private readonly liveSolves = new Set<number>();
  private readonly idleControlBlocks: SharedArrayBuffer[] = [];
  private readonly setup: WorkerSetup;
  private started: Piscina | undefined;
  private readonly failures = new WeakMap<Piscina, WorkerError>();
  private solves = 0;

  constructor(
    readonly threads: number,
    addon: Addon | undefined,
  ) {
    this.slabs = new SlabStore(addon);
    this.kernels = addon ? nativeKernels(addon) : portableKernels;
    const cores = availableThreads();
    this.hasSpareCore = threads < cores;
    this.setup = {
      native: addon !== undefined,
      threads,
      activeSolves: this.activeSolves.buffer as SharedArrayBuffer,
      spins: threads <= cores ? SPINS : CROWDED_SPINS,
    };
  }

  /** Starts the workers, unless they run. The first task does so too. */
  start(): Piscina {
    try {
      this.started ??= this.watched(this.newWorkers());
      return this.started;
    } catch (cause) {
      throw failedStart(cause);
    }
  }

  /** Returns the new solve's number. */
  enter(): number {
    this.liveSolves.add(++this.solves);
    Atomics.store(this.activeSolves, 0, this.liveSolves.size);
    return this.solves;
  }

  leave(solve: number): void {
    this.liveSolves.delete(solve);
    Atomics.store(this.activeSolves, 0, this.liveSolves.size);
  }

  async run(request: Omit<Request, "liveSolves">): Promise<Reply> {
    const workers = this.start();
    const reply: Reply = await workers.run({ ...request, liveSolves: [...this.liveSolves] }).catch((cause) => {
      const death = new WorkerError(`A worker thread died during the solve: ${messageOf(cause)}`, { cause });
      throw this.failures.get(workers) ?? death;
    });
    if (!reply.error) return reply;
    const { name, message } = reply.error;
    const Known = [Breakdown, InputError, LimitError].find((known) => known.name === name);
    throw Known ? new Known(message) : new WorkerError(`A worker thread failed: ${message}`);
  }

  takeControlBlock(bytes: number): SharedArrayBuffer {
    const at = this.idleControlBlocks.findLastIndex((buffer) => buffer.byteLength >= bytes);
    return at < 0 ? new SharedArrayBuffer(bytes) : this.idleControlBlocks.splice(at, 1)[0];
  }

  returnControlBlock(buffer: SharedArrayBuffer): void {
    this.idleControlBlocks.push(buffer);
  }

  async close(): Promise<void> {
    await this.started?.destroy();
    this.slabs.clear();
  }

  private newWorkers(): Piscina {
    return new Piscina({
      filename: new URL("../../workers/bundle/main.cjs", import.meta.url).href,
      minThreads: this.threads,
      maxThreads: this.threads,
      stricterFIFO: true,
      recordTiming: false,
      // The caller's flags, such as --input-type or a loader, are not meant for these threads.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
      workerData: this.setup,
    });
  }

  /**
   * An idle worker that dies is replaced and has cost no solve anything. One that dies while starting is not, and
   * once none is left, piscina keeps its tasks waiting for ever. They fail instead, and the next task starts afresh.
   */
  private watched(workers: Piscina): Piscina {
    let cause: unknown = new Error("they exited");
    const giveUpIfNoneLeft = (): void => {
      if (this.started !== workers || workers.threads.length > 0) return;
      this.started = undefined;
      this.failures.set(workers, failedStart(cause));
      void workers.destroy();
    };
    workers.on("error", (error) => {
      cause = error;
    });
    workers.on("workerDestroy", () => queueMicrotask(giveUpIfNoneLeft));
    return workers;
  }
}
