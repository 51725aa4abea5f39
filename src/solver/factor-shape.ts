import { refusePromise } from "../linalg/array-check.js";
import { denseShape } from "../linalg/dense-matrix.js";
import { InputError } from "../support/errors.js";
import type { Factors } from "./types.js";

/** `U` has `rows` and `columns`; `V` and `W` have `rank` columns each. */
export interface FactorShape {
  readonly rows: number;
  readonly columns: number;
  readonly rank: number;
}

export function factorShape(factors: Factors): FactorShape {
  refusePromise(factors, "The solution");
  if (typeof factors !== "object" || factors === null) throw new InputError("The factors must be an object {V, W}");
  const [rows, rank] = denseShape(factors.V, "V");
  const [columns, otherRank] = denseShape(factors.W, "W");
  if (rank !== otherRank) throw new InputError(`V has ${rank} columns, but W has ${otherRank}`);
  return { rows, columns, rank };
}
