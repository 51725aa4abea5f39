import { refusePromise } from "../linalg/array-check.js";
import { toDenseMatrix } from "../linalg/dense-matrix.js";
import { refuse } from "../problems/arguments.js";
import type { Factors } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { type BasisLike, type BasisTable, type Monomial, toBasisTable } from "./basis-table.js";

/** Checked, contiguous factors, with the meaning of the rows of `W`. */
export interface Expansion extends Factors, BasisTable {}

export function toExpansion(factors: Factors, basis: BasisLike): Expansion {
  refusePromise(factors, "The solution");
  if (typeof factors !== "object" || factors === null) refuse("factors", "an object with V and W", factors);
  const [V, W] = [toDenseMatrix(factors.V, "V"), toDenseMatrix(factors.W, "W")];
  if (V.shape[1] !== W.shape[1]) throw new InputError(`V has ${V.shape[1]} columns, but W has ${W.shape[1]}`);
  return { V, W, ...toBasisTable(basis, W.shape[0]) };
}

export function rowsWhere({ functions }: BasisTable, accepts: (monomial: Monomial) => boolean): number[] {
  return [...functions.keys()].filter((row) => accepts(functions[row]));
}
