import type { Block } from "../blocks/block.js";

/** Solves blocks with one sparse matrix `A`, exactly or nearly. */
export interface SparseInverse extends Disposable {
  /** How many numbers it stores. */
  readonly entries: number;
  /** `out = A⁻¹ b`, where `out` is not `b`. For a complex `A`, each two columns are a real and an imaginary part. */
  solve(out: Block, b: Block): void;
  /** The same for blocks in single precision. */
  inSinglePrecision(): SparseInverse;
}

/** The columns `from` to `to` are to be solved with `inverse`. */
export interface ColumnRun {
  readonly from: number;
  readonly to: number;
  readonly inverse: SparseInverse;
}
