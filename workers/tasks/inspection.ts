// Tasks that look at the solver's own copies of the matrices, one matrix to a piece or more.
import type { Matrix } from "../../src/kernels/kernels.js";
import { rowStart } from "../../src/kernels/matrix.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { fitsPattern } from "../../src/linalg/csr-sum.js";
import { normaliseAndDescribe } from "../../src/linalg/matrix-facts.js";
import type { Piece, Workbench } from "../workbench.js";
import { rangeOf } from "./pieces.js";

/** Validates, sorts and scales each matrix in place, and fills its row of `facts`. */
export function inspect(
  args: { matrices: CsrMatrix[]; names: string[]; facts: Matrix },
  piece: Piece,
  bench: Workbench,
): void {
  const { matrices, names, facts } = args;
  const { from, to } = rangeOf(matrices.length, piece);
  for (let at = from; at < to; at++) {
    const row = (facts.data as Float64Array).subarray(rowStart(facts, at));
    normaliseAndDescribe(row, matrices[at], names[at], bench);
  }
}

/** Entry `i` of `fits` becomes 1 when `matrices[i]` can be stored on the pattern of `outer`, else 0. */
export function comparePatterns(
  { matrices, outer, fits }: { matrices: CsrMatrix[]; outer: CsrMatrix; fits: Matrix },
  piece: Piece,
  { preparation }: Workbench,
): void {
  const { from, to } = rangeOf(matrices.length, piece);
  for (let at = from; at < to; at++)
    fits.data[fits.offset + at] = Number(fitsPattern(matrices[at], outer, preparation));
}
