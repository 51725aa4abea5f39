import type { Block } from "../blocks/block.js";

/** Solves blocks with one sparse matrix `A`, exactly or nearly. */
export interface SparseInverse extends Disposable {
  /** How many numbers it stores. */
  readonly entries: number;
  /**
   * `out = A⁻¹ b`, where `out` is not `b` and may be in the other precision. For a complex `A`, each two columns are a
   * real and an imaginary part.
   */
  solve(out: Block, b: Block): void;
  /** The same for blocks in single precision. This one may lose its accuracy beyond that, so it must only precondition. */
  inSinglePrecision(): SparseInverse;
}

/** The columns `from` to `to` are to be solved with `inverse`. */
export interface ColumnRun {
  readonly from: number;
  readonly to: number;
  readonly inverse: SparseInverse;
}

/** Shares some columns evenly among the inverses, or among an even choice of them. */
export function spreadOver(inverses: readonly SparseInverse[], columns: number): ColumnRun[] {
  const count = Math.min(inverses.length, columns);
  return Array.from({ length: count }, (_, run) => ({
    from: Math.floor((columns * run) / count),
    to: Math.floor((columns * (run + 1)) / count),
    inverse: inverses[Math.floor((inverses.length * (2 * run + 1)) / (2 * count))],
  }));
}
