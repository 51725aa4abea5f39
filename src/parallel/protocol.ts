// What the main thread and the workers say to each other.

/** A task split into `pieces`, which workers claim one at a time. The next step starts when all are done. */
export interface TaskStep {
  readonly task: string;
  readonly pieces: number;
  readonly args: unknown;
}

/** Goes to step `jump`: always, or when the first entry of `unless` is zero. */
export interface JumpStep {
  jump: number;
  readonly unless?: unknown;
}

export type Step = TaskStep | JumpStep;

/** The ticket holds the current step in its upper bits and the next unclaimed piece in the lower. */
export const PIECE_BITS = 12;
export const MOST_PIECES = 2 ** PIECE_BITS - 1;
export const FINISHED = -1;
export const CANCELLED = -2;

/** Positions in `Control.words`. */
export const TICKET = 0;
export const PIECES_DONE = 1;
/** The worker that has done the current step's pieces: 0 for none yet, -1 for several. */
export const SOLE_WORKER = 2;
const WORDS = 16;

/** Positions in a step's three entries of `Control.tallies`. */
export const RUNS = 0;
export const SECONDS = 1;
export const SECONDS_ALONE = 2;
export const TALLIES_PER_STEP = 3;

/** The shared state of one running program. */
export interface Control {
  readonly words: Int32Array;
  /** When the current step began, by `clock`. */
  readonly began: Float64Array;
  readonly tallies: Float64Array;
}

export function controlBytes(steps: number): number {
  return 4 * WORDS + 8 + 8 * TALLIES_PER_STEP * steps;
}

export function viewControl(buffer: SharedArrayBuffer): Control {
  return {
    words: new Int32Array(buffer, 0, WORDS),
    began: new Float64Array(buffer, 4 * WORDS, 1),
    tallies: new Float64Array(buffer, 4 * WORDS + 8),
  };
}

/** Seconds on a clock that all threads share. */
export function clock(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds + nanoseconds * 1e-9;
}

export interface WorkerSetup {
  readonly native: boolean;
  /** One Int32: how many solves are running. With more than one, workers take turns. */
  readonly activeSolves: SharedArrayBuffer;
  /** How often a waiting worker looks at the ticket before it sleeps. */
  readonly spins: number;
}

export interface Request {
  readonly solve: number;
  /** Workers forget every other solve. */
  readonly liveSolves: readonly number[];
  readonly slabs: readonly SharedArrayBuffer[];
  /** JSON of the values that steps refer to as `{shared: position}`. */
  readonly shared: readonly string[];
  /** JSON: the steps of a program, or, without `control`, one `TaskStep` to call for its result. */
  readonly work: string;
  readonly control?: SharedArrayBuffer;
}

export interface Reply {
  readonly worker: number;
  readonly pieces: number;
  /** The worker left a program early, to give another solve its turn. */
  readonly paused?: boolean;
  readonly value?: unknown;
  readonly error?: { readonly name: string; readonly message: string };
}
