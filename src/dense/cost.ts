// Fixed models of time and memory, by which the dense path is chosen. No choice may depend on a clock.
import { MAX_KRONECKER_UNKNOWNS, MAX_KRONECKER_UNKNOWNS_AT_NEED } from "./inverse.js";
import { DENSE_SHARE } from "./operand.js";
import type { Effort } from "./refine.js";

/** The sizes of an equation, with the stored entries of each side. */
export interface Sizes {
  readonly terms: number;
  readonly rows: number;
  readonly columns: number;
  readonly rhsColumns: number;
  readonly entries: readonly [left: number, right: number];
}

/** In seconds, on one core with the native kernels. */
const DENSE_FLOP = 3e-11;
const SPARSE_FLOP = 1.5e-10;
const USUAL_ITERATIONS = 20;
const LOW_RANK_ITERATIONS = 40;
const SHORTEST_CYCLE = 4;
const LONGEST_CYCLE = 60;
const MAX_ITERATIONS = 240;

/** One side's matrices, times `width` columns. */
function productSeconds(terms: number, size: number, entries: number, width: number): number {
  return 2 * width * Math.min(entries * SPARSE_FLOP, terms * size * size * DENSE_FLOP);
}

export function denseSeconds({ terms, rows: n, columns: m, rhsColumns, entries }: Sizes): number {
  const schur = (size: number): number => size * size * (20 * size * DENSE_FLOP + 4e-7);
  const apply =
    productSeconds(terms, n, entries[0], m) + productSeconds(terms, m, entries[1], n) + 4e-9 * terms * n * m;
  const solve = n * m * (5 * (n + m) * DENSE_FLOP + 1e-7);
  const ends = 4 * apply + n * m * (2 * rhsColumns + 12 * Math.min(n, m)) * DENSE_FLOP + 1e-4 * terms;
  // Sides of one size are most often mirror images, and share a Schur form.
  if (terms <= 2) return ends + solve + schur(n) + (n === m ? 0 : schur(m));
  if (n * m <= MAX_KRONECKER_UNKNOWNS) return ends + (n * m) ** 2 * (n * m * DENSE_FLOP + 1e-9 * (20 + terms));
  const grams = 1e-9 * terms * (entries[0] + entries[1] + 20 * terms * terms);
  return ends + grams + schur(n) + schur(m) + USUAL_ITERATIONS * (solve + apply + 2e-8 * n * m);
}

/** What the block method would take to reach `rank`. */
export function lowRankSeconds({ terms, rows: n, columns: m, entries }: Sizes, rank: number): number {
  const sideSeconds = (size: number, stored: number): number => {
    const step = productSeconds(terms, size, stored, rank) + 4 * (terms + 1) * size * rank * rank * DENSE_FLOP;
    const fullFactors = stored > DENSE_SHARE * size * size ? Math.min(rank, terms <= 2 ? 20 : 1) : 0;
    return LOW_RANK_ITERATIONS * step + 2 * fullFactors * size ** 3 * DENSE_FLOP;
  };
  return sideSeconds(n, entries[0]) + sideSeconds(m, entries[1]) + 100 * rank ** 3 * DENSE_FLOP;
}

/** Each stored entry has a shared copy, and may have a full copy and two split ones. */
function bytesWith({ terms, rows: n, columns: m, rhsColumns, entries }: Sizes, cycleLength: number): number {
  const stored = entries[0] + entries[1];
  const kronecker = terms > 2 && n * m <= MAX_KRONECKER_UNKNOWNS_AT_NEED ? (n * m) ** 2 : 0;
  return 8 * (kronecker + 8 * (n * n + m * m) + (16 + 2 * cycleLength) * n * m + 4 * (n + m) * rhsColumns + 4 * stored);
}

export function leastDenseBytes(sizes: Sizes): number {
  return bytesWith(sizes, SHORTEST_CYCLE);
}

/** With more memory, the Krylov method restarts less often. A direct solve needs little of it. */
export function effortWithin(sizes: Sizes, budgetBytes: number): Effort {
  const spare = Math.floor((budgetBytes - bytesWith(sizes, 0)) / (16 * sizes.rows * sizes.columns));
  const cycleLength = Math.min(sizes.terms <= 2 ? 2 * SHORTEST_CYCLE : LONGEST_CYCLE, spare);
  return { cycleLength, maxIterations: sizes.terms <= 2 ? 4 * cycleLength : MAX_ITERATIONS };
}
