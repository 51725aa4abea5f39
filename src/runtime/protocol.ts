// What the main thread and the workers say to each other.

/** A task split into `pieces`, which workers claim one at a time. The next step starts when all are done. */
export interface TaskStep {
  readonly task: string;
  readonly pieces: number;
  /** How many neighbouring pieces a worker may do as one. */
  readonly joined?: number;
  readonly args: unknown;
}

/** Goes to step `jump`: always, or when the first entry of `unless` is zero. */
export interface JumpStep {
  jump: number;
  readonly unless?: unknown;
}

export type Step = TaskStep | JumpStep;

export interface Program {
  readonly text: string;
  readonly steps: number;
  readonly firstPieces: number;
}

export function encodeProgram(steps: readonly Step[]): Program {
  return {
    text: steps.map((step) => JSON.stringify(step)).join("\n"),
    steps: steps.length,
    firstPieces: (steps[0] as TaskStep).pieces,
  };
}

/** The program counter holds the current step in its upper bits, and in the lower how many pieces are still unclaimed. */
export const PIECE_BITS = 12;
export const MAX_PIECES = 2 ** PIECE_BITS - 1;
/** Counter values outside a program: workers may wait a moment for the next, or must leave. */
export const FINISHED = -1;
export const DISMISSED = -2;

/** Positions in `ControlBlock.words`. */
export const COUNTER = 0;
export const PIECES_DONE = 1;
/** The worker that has done the current step's pieces: 0 for none yet, -1 for several. */
export const SOLE_WORKER = 2;
/** Counts the programs that have been posted. */
export const PROGRAM_NUMBER = 3;
export const TEXT_BYTES = 4;
/** Counts the programs that have ended; the main thread waits on it. */
export const ENDED = 5;
/** Changes whenever a step begins, in each pass of a loop too. */
export const STEP_STAMP = 6;
/** Counts the times that the main thread has had nothing left to do; the worker that made way for it waits on this. */
export const MAIN_IDLE = 7;
/** The operations that the pieces of the current step have reported, in units of `FLOP_UNIT`. */
export const STEP_FLOPS = 8;
export const FLOP_UNIT = 1e4;
const WORDS = 16;
const CLAIMS = MAX_PIECES + 1;

/** Positions in a step's entries of `ControlBlock.tallies`. */
export const RUNS = 0;
export const SECONDS = 1;
export const SECONDS_ALONE = 2;
export const FLOPS = 3;
export const TALLIES_PER_STEP = 4;

/** Where one solve posts its programs, and where the workers keep the state of the running one. */
export interface ControlBlock {
  readonly words: Int32Array;
  /** For each piece, the step stamp at which it was last claimed. */
  readonly claims: Int32Array;
  /** When the current step began, by `clock`. */
  readonly began: Float64Array;
  readonly tallies: Float64Array;
  /** A line of JSON for each step. */
  readonly text: Buffer;
}

export function viewControlBlock(buffer: SharedArrayBuffer): ControlBlock {
  const textStart = buffer.byteLength / 4;
  return {
    words: new Int32Array(buffer, 0, WORDS),
    claims: new Int32Array(buffer, 4 * WORDS, CLAIMS),
    began: new Float64Array(buffer, 4 * (WORDS + CLAIMS), 1),
    tallies: new Float64Array(buffer, 4 * (WORDS + CLAIMS) + 8, textStart / 8 - WORDS - CLAIMS),
    text: Buffer.from(buffer, textStart),
  };
}

/** A power of two that holds the text and the tallies. */
export function controlBlockBytes(steps: number, textBytes: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(2 ** 19, 2 * textBytes, 32 * (WORDS + CLAIMS + TALLIES_PER_STEP * steps))));
}

/** Seconds on a clock that all threads share. */
export function clock(): number {
  const time = process.hrtime();
  return time[0] + time[1] * 1e-9;
}

export interface WorkerSetup {
  readonly native: boolean;
  readonly threads: number;
  /** One Int32: how many solves are running. With more than one, workers take turns. */
  readonly activeSolves: SharedArrayBuffer;
  /** How often a waiting worker looks at the program counter before it sleeps. */
  readonly spins: number;
}

export interface Request {
  readonly solve: number;
  /** Workers forget every other solve. */
  readonly liveSolves: readonly number[];
  readonly slabs: readonly SharedArrayBuffer[];
  /** JSON of the values that steps refer to as `{shared: position}`. */
  readonly shared: readonly string[];
  /** A control block to work from, or the JSON of one `TaskStep` to call for its result. */
  readonly work: SharedArrayBuffer | string;
}

export interface Reply {
  readonly worker: number;
  readonly pieces: number;
  readonly value?: unknown;
  readonly error?: { readonly name: string; readonly message: string };
}
