import { type Addon, loadAddon } from "../kernels/native.js";
import { nativePreparation } from "../kernels/native-preparation.js";
import { portablePreparation } from "../kernels/portable-preparation.js";
import type { Loops } from "../kernels/preparation.js";
import { availableThreads } from "../runtime/cpu-limit.js";
import { Pool } from "../runtime/pool.js";
import { Stream } from "../runtime/stream.js";
import { InputError, UnavailableError } from "../support/errors.js";
import { Admission } from "./admission.js";
import { PacedLoops } from "./conditioning/sides.js";
import { Interrupter, type Interruption } from "./interruption.js";
import { DEFAULTS } from "./options.js";
import type { Backend, SolveOptions, SolverOptions } from "./types.js";

/** A result does not wait longer than this for workers that are still in a long task. */
const CLEAN_UP_MS = 20;

function briefly(cleanUp: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, CLEAN_UP_MS);
    cleanUp.then(() => resolve(clearTimeout(timer)));
  });
}

let warned = false;

function addonFor(backend: Backend | undefined): Addon | undefined {
  if (backend === "portable") return undefined;
  const addon = loadAddon();
  if (!(addon instanceof Error)) return addon;
  const reason = addon.message.split("\n")[0];
  if (backend === "native") throw new InputError(`backend is native, but the native kernels do not load: ${reason}`);
  if (!warned)
    process.stderr.write(`kronsolve: using the slower portable kernels, as the native ones do not load: ${reason}\n`);
  warned = true;
  return undefined;
}

/** What admitted work may use beside its own stream. The signal and the time limit reach all of it. */
export interface Turn {
  readonly backend: Backend;
  readonly pacer: PacedLoops;
  /** Gives `task` a further stream, whose memory is freed when it ends. */
  onStream<T>(task: (stream: Stream) => Promise<T>): Promise<T>;
}

/** A pool, and the queue of the work that is to run on it. */
export class Engine {
  readonly threads: number;
  readonly backend: Backend;
  readonly pool: Pool;
  private readonly loops: Loops;
  private readonly admission: Admission;
  private readonly unfinished = new Set<Promise<unknown>>();
  private closing: Promise<void> | undefined;

  /**
   * `usefulThreads` spares a pool that serves one small problem the start of workers that would have nothing
   * to do. With 0, one starts only if it is given a task.
   */
  constructor(options: SolverOptions, usefulThreads: number = Number.POSITIVE_INFINITY) {
    const addon = addonFor(options.backend);
    this.threads = options.threads ?? availableThreads();
    this.backend = addon ? "native" : "portable";
    this.pool = new Pool(Math.min(this.threads, usefulThreads) || 1, addon);
    if (usefulThreads > 0) this.pool.start();
    this.loops = { kernels: this.pool.kernels, preparation: addon ? nativePreparation(addon) : portablePreparation };
    this.admission = new Admission(
      options.maxConcurrent ?? DEFAULTS.maxConcurrent,
      options.maxQueue ?? DEFAULTS.maxQueue,
    );
  }

  /** Gives `work` a stream when its turn comes. The signal or the time limit stops that stream with an `Interruption`. */
  submit<T>(
    budgetBytes: number,
    limits: Pick<SolveOptions, "signal" | "timeLimit">,
    work: (stream: Stream, turn: Turn) => Promise<T>,
  ): Promise<T> {
    if (this.closing) throw new UnavailableError("The solver is closed");
    const result = this.admit(budgetBytes, limits, work);
    const settled: Promise<unknown> = result.catch(() => {}).then(() => this.unfinished.delete(settled));
    this.unfinished.add(settled);
    return result;
  }

  close(): Promise<void> {
    this.closing ??= Promise.all(this.unfinished).then(() => this.pool.close());
    return this.closing;
  }

  private async admit<T>(
    budgetBytes: number,
    limits: Pick<SolveOptions, "signal" | "timeLimit">,
    work: (stream: Stream, turn: Turn) => Promise<T>,
  ): Promise<T> {
    using interrupter = new Interrupter(limits);
    const place = this.admission.enter(interrupter);
    if (place) await place;
    const streams = new Set<Stream>();
    const stopAll = (interruption: Interruption): void => {
      for (const stream of streams) stream.stop(interruption);
    };
    const onStream = async <R>(task: (stream: Stream) => Promise<R>): Promise<R> => {
      const stream = new Stream(this.pool, budgetBytes);
      streams.add(stream);
      interrupter.listen(stopAll);
      try {
        return await task(stream);
      } finally {
        streams.delete(stream);
        await briefly(stream.close());
      }
    };
    const pacer = new PacedLoops(this.loops, () => interrupter.throwIfInterrupted());
    try {
      return await onStream((stream) => work(stream, { backend: this.backend, pacer, onStream }));
    } finally {
      this.admission.leave();
    }
  }
}
