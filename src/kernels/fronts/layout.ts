// How a multifrontal factorisation (Duff and Reid, 1983) lies in memory. native/fronts.h uses the same numbers.
//
// A front is a dense matrix. Its rows and columns, called slots, are the pivots that its children delayed, its own
// pivots, and its boundary. It is eliminated a panel at a time: two small matrices make the panel's diagonal block
// diagonal, `T A S^T = D`, and so hold all its pivoting. A pivot that is too small for its row waits for the next panel.
// A complex number is two neighbouring reals, and offsets count reals.

/** The integers that describe one front of an `AssemblyTree`. */
export const FRONT = {
  /** The step of its first pivot. */
  start: 0,
  pivots: 1,
  /** Where its boundary is listed, and how long that is. */
  boundary: 2,
  boundaryLength: 3,
  /** Its first descendant, or itself. */
  first: 4,
  /** -1 for a root. */
  parent: 5,
  depth: 6,
  fields: 7,
} as const;

/** The fronts of a symmetric pattern, each after its descendants. */
export interface AssemblyTree {
  readonly pointers: Int32Array;
  readonly indices: Int32Array;
  /** The row that is eliminated at each step, and the step of each row. */
  readonly order: Int32Array;
  readonly steps: Int32Array;
  readonly fronts: Int32Array;
  /** Steps, ascending for each front. */
  readonly boundaries: Int32Array;
}

/** What a factorisation records of one front. */
export const RECORD = {
  size: 0,
  /** Where its slots are in `indices`. Its panels follow them. */
  slots: 1,
  panels: 2,
  eliminated: 3,
  /** `eliminated` before the latest block of panels. */
  blockStart: 4,
  /** Where the dense matrix is while it is needed. */
  matrix: 5,
  valuesEnd: 6,
  negativePivots: 7,
  fields: 8,
} as const;

/** Its values are `T`, `D⁻¹`, and the columns of `L` as rows; then, unless symmetric, `S` and the rows of `U`. */
export const PANEL = {
  firstSlot: 0,
  width: 1,
  /** How many pivots were taken. They come first; the others have 1 in `D⁻¹`, and no row of `L` or `U`. */
  taken: 2,
  /** 1 when `T` and `S` are lower triangular. */
  triangular: 3,
  values: 4,
  fields: 5,
} as const;

/** A run of fronts for one worker, and the stretches of `values`, `indices` and `workspace` that it may fill. */
export const TASK = { from: 0, to: 1, values: 2, indices: 4, workspace: 6, fields: 8 } as const;

/** A task is done `whole`. Or, if it is one front: `open`, `assemble`, then `pivot` and `update` for each block. */
export const STAGE = { whole: 0, open: 1, assemble: 2, pivot: 3, update: 4 } as const;
/** `singular` also stands for a matrix that was to be positive definite and is not. */
export const OUTCOME = { done: 0, singular: 1, needsRoom: 2 } as const;
export const FORM = { general: 0, symmetric: 1, definite: 2 } as const;

export const PANEL_PIVOTS = 24;
/** The panels of a block update the rest of their front together, in one product. */
export const BLOCK_PIVOTS = 6 * PANEL_PIVOTS;
/** A pivot is taken if it is at least this share of the largest entry in its row, or of that in its column. */
export const PIVOT_THRESHOLD = 0.01;

/** In entries. Long rows start on cache lines, but not so far apart that they share cache sets. */
export function frontStride(size: number): number {
  if (size <= 96) return size;
  const padded = (size + 7) & ~7;
  return padded % 128 === 0 ? padded + 8 : padded;
}

/** All that a solve needs. */
export interface Factors {
  /** 1 for a real matrix, 2 for a complex one. */
  readonly parts: number;
  readonly form: number;
  readonly order: Int32Array;
  /** What each row of the matrix was multiplied by, then each column. */
  readonly scales: Float64Array;
  readonly records: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array | Float32Array;
}

/** A factorisation in the making, in double precision. */
export interface Factoring extends Factors {
  readonly tree: AssemblyTree;
  /** The scaled matrix on the tree's pattern; then, unless symmetric, its transpose. */
  readonly entries: Float64Array;
  /** Holds the fronts that another task reads. */
  readonly workspace: Float64Array;
  /** A pivot up to this size counts as zero. */
  readonly negligible: number;
}

export interface Stage {
  readonly stage: number;
  readonly block: number;
  /** `assemble` and `update` are done in `pieces` calls, in any order. */
  readonly piece: number;
  readonly pieces: number;
}

/** Where the parts of a panel's values are, and where they end. `rest` is the number of slots after it. */
export function panelPlaces(
  { parts, form }: Pick<Factors, "parts" | "form">,
  offset: number,
  width: number,
  taken: number,
  rest: number,
): Record<"rowTransform" | "inversePivots" | "lower" | "columnTransform" | "upper" | "end", number> {
  const inversePivots = offset + parts * width * width;
  const lower = inversePivots + parts * width;
  const second = lower + parts * taken * rest;
  const general = form === FORM.general;
  const upper = general ? second + parts * width * width : lower;
  const end = upper + parts * taken * rest;
  return { rowTransform: offset, inversePivots, lower, columnTransform: general ? second : offset, upper, end };
}
