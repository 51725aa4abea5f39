import { LimitError } from "./errors.js";

/** Input past one of these is refused before anything large is allocated. */
export const LIMITS = {
  /** Rows or columns of one matrix. */
  dimension: 50_000_000,
  /** Stored entries of one matrix. */
  entries: 500_000_000,
  /** Terms of one equation. */
  terms: 10_000,
  /** Basis functions of a polynomial chaos. */
  chaosSize: 5_000_000,
  /** Bytes that one compressed file may inflate to. */
  decompressedBytes: 8 * 2 ** 30,
  /** Matrix files in one .zip or .tar.gz. */
  packedFiles: 30_000,
  /** Cells or structs within each other in a MAT-file, folders within folders, and brackets within brackets. */
  nesting: 32,
  /** Characters in the text of an equation. */
  equationLength: 20_000,
  /** Entries of a matrix that the text of an equation has us form. */
  formedEntries: 100_000_000,
  /** Multiplications spent on compressing one constant term: some tens of seconds. */
  compressionWork: 1e10,
  /** Worker threads of one pool. */
  threads: 1024,
} as const;

/** Refuses `needed` when it is past the named limit; `what` reads like "K3.mtx: the number of entries". */
export function requireWithinLimit(limit: keyof typeof LIMITS, needed: number, what: string): void {
  if (needed <= LIMITS[limit]) return;
  const count = (value: number): string => (value < 1e15 ? value.toLocaleString("en-US") : value.toExponential(2));
  throw new LimitError(`${what} would be ${count(needed)}, past the limit of ${count(LIMITS[limit])}`);
}
