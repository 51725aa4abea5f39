// Tasks that look at the solver's own copies of the matrices, one matrix to a piece or more.
import type { Matrix } from "../../src/kernels/kernels.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { canonicaliseCsr } from "../../src/linalg/csr-check.js";
import { fitsPattern } from "../../src/linalg/csr-sum.js";
import { FACT_NAMES, normaliseAndDescribe } from "../../src/linalg/matrix-facts.js";
import type { Piece } from "../workbench.js";
import { rangeOf } from "./pieces.js";

/** Validates, sorts and scales each matrix in place, and fills its row of `facts`. */
export function inspect(args: { matrices: CsrMatrix[]; names: string[]; facts: Matrix }, piece: Piece): void {
  const { matrices, names, facts } = args;
  const [from, to] = rangeOf(matrices.length, piece);
  for (let at = from; at < to; at++) {
    canonicaliseCsr(matrices[at], names[at]);
    const found = normaliseAndDescribe(matrices[at]);
    facts.data.set(
      FACT_NAMES.map((name) => found[name]),
      facts.offset + at * facts.stride,
    );
  }
}

/** Entry `i` of `fits` becomes 1 when `matrices[i]` can be stored on the pattern of `outer`, else 0. */
export function comparePatterns(
  { matrices, outer, fits }: { matrices: CsrMatrix[]; outer: CsrMatrix; fits: Matrix },
  piece: Piece,
): void {
  const [from, to] = rangeOf(matrices.length, piece);
  for (let at = from; at < to; at++) fits.data[fits.offset + at] = Number(fitsPattern(matrices[at], outer));
}
