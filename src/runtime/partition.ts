import { MAX_PIECES } from "./protocol.js";
import type { Phase } from "./timings.js";

/** What a step does, for choosing its pieces and for the profile. */
export interface Work {
  readonly flops: number;
  /** Matrix entries read or written. */
  readonly elements: number;
}

const PIECE_NANOSECONDS = 40_000;
/** Beyond this many pieces, they grow, up to a length that still lets a solve give way or stop promptly. */
const ENOUGH_PIECES = 128;
const LONG_PIECE_NANOSECONDS = 10_000_000;
const JOINED_NANOSECONDS = 25_000_000;

/** A fixed model, not a measurement: the pieces fix the order of sums, so they must not depend on the machine. */
export function nanosecondsFor({ flops, elements }: Work): number {
  return flops / 80 + elements / 4;
}

/** How many pieces to split work into: at most `max`, unless they would be long. */
export function piecesFor(work: Work, max: number = ENOUGH_PIECES): number {
  const nanoseconds = nanosecondsFor(work);
  const usual = Math.min(nanoseconds / PIECE_NANOSECONDS, max, ENOUGH_PIECES);
  const pieces = Math.floor(Math.min(MAX_PIECES, Math.max(1, usual, nanoseconds / LONG_PIECE_NANOSECONDS)));
  // An even count leaves no thread of an even number alone with the last piece.
  return pieces > 2 ? pieces - (pieces % 2) : pieces;
}

export interface Plan extends Partial<Work> {
  readonly phase: Phase;
  readonly pieces?: number;
  /** Neighbouring pieces may be done as one, since the result does not depend on where they are cut. */
  readonly joins?: boolean;
}

export interface WorkPlan extends Work {
  readonly phase: Phase;
  readonly pieces: number;
}

/** How many pieces a worker may do as one, and still give way or stop promptly. */
export function mostJoined({ pieces = 1, flops = 0, elements = 0 }: Plan): number {
  return Math.max(1, Math.min(pieces, Math.floor((JOINED_NANOSECONDS * pieces) / nanosecondsFor({ flops, elements }))));
}

export function planFor(phase: Phase, { flops, elements }: Work, pieces: number): WorkPlan {
  return { phase, pieces, flops, elements };
}

/** Where part `part` starts when `count` items are split evenly into `parts`. */
export function partStart(count: number, part: number, parts: number): number {
  return Math.floor((count * part) / parts);
}
