// Tasks that rearrange reduced matrices.
import type { Matrix } from "../../src/kernels/kernels.js";
import { columnRange, pickRows, rowRange } from "../../src/kernels/matrix.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf } from "./pieces.js";

/**
 * Each term has a matrix `(M_i Y)^T Q`, with a row for each column of `Y`. "stacked" has them below each other,
 * "wide" side by side, and "transposed" has their transposes below each other.
 */
export type Layout = "stacked" | "wide" | "transposed";

export interface ReducedMatrices {
  block: Matrix;
  layout: Layout;
  /** How far apart stacked terms are. */
  depth: number;
}

/** The first `rows` rows and `columns` columns of one term, as they are stored. */
function termOf({ block, layout, depth }: ReducedMatrices, term: number, rows: number, columns: number): Matrix {
  if (layout === "stacked") return columnRange(rowRange(block, term * depth, term * depth + rows), 0, columns);
  if (layout === "wide") return columnRange(rowRange(block, 0, rows), term * columns, (term + 1) * columns);
  return columnRange(rowRange(block, term * columns, (term + 1) * columns), 0, rows);
}

export interface ReducedCopy {
  /** Not transposed. */
  out: ReducedMatrices;
  source: ReducedMatrices;
  /** The first so many rows of each term, or those that are listed. */
  rows: number | number[];
}

export function copyReduced(
  { copies, terms, columns }: { copies: ReducedCopy[]; terms: number; columns: number },
  piece: Piece,
  bench: Workbench,
): void {
  const { kernels } = bench;
  const { from, to } = rangeOf(terms, piece);
  for (const { out, source, rows } of copies) {
    const picked = typeof rows === "number" ? undefined : Int32Array.from(rows);
    for (let term = from; term < to; term++) {
      const target = termOf(out, term, picked?.length ?? (rows as number), columns);
      const stored = termOf(source, term, picked ? source.depth : target.rows, columns);
      if (source.layout !== "transposed") kernels.combine(target, 1, picked ? pickRows(stored, picked) : stored, 0);
      else if (!picked) kernels.transpose(target, stored);
      else {
        const whole = bench.scratch(stored.columns, columns, stored);
        kernels.transpose(whole, stored);
        kernels.combine(target, 1, pickRows(whole, picked), 0);
      }
    }
  }
}
