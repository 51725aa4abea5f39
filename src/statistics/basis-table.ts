import { denseFromRows, toDenseMatrix } from "../linalg/dense-matrix.js";
import { refuse } from "../problems/arguments.js";
import { toPolynomials } from "../problems/chaos-basis.js";
import type { ChaosBasis, Polynomials } from "../problems/types.js";
import type { DenseMatrix } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";

/** A basis, or just its table of multi-indices. */
export type BasisLike = ChaosBasis | ChaosBasis["multiIndices"];

/** One basis function: the variables that it depends on, and its degree in each. */
export type Monomial = readonly { readonly variable: number; readonly degree: number }[];

export interface BasisTable extends Polynomials {
  readonly multiIndices: DenseMatrix;
  readonly variables: number;
  readonly functions: readonly Monomial[];
}

/** Checks a basis against the `size` columns of `U`. */
export function toBasisTable(basis: BasisLike, size: number): BasisTable {
  if (typeof basis !== "object" || basis === null) refuse("basis", "a chaos basis or a table of multi-indices", basis);
  const described: ChaosBasis = "multiIndices" in basis ? basis : { multiIndices: basis };
  const family = toPolynomials(described, ["basis.polynomials", "basis.halfWidth"]);
  const given = described.multiIndices;
  const multiIndices = isRowList(given) ? denseFromRows(given, "multiIndices") : toDenseMatrix(given, "multiIndices");
  const { data, shape } = multiIndices;
  const [rows, variables] = shape;
  if (rows !== size) {
    throw new InputError(`multiIndices has ${rows} rows, but W has ${size}: it needs one row for each basis function`);
  }

  const rowOf = new Map<string, number>();
  const functions = Array.from({ length: rows }, (_, row) => {
    const monomial = toMonomial(data.subarray(row * variables, (row + 1) * variables), row);
    const key = monomial.map(({ variable, degree }) => `${variable}^${degree}`).join();
    if (rowOf.has(key)) throw new InputError(`multiIndices: rows ${rowOf.get(key)} and ${row} are the same`);
    rowOf.set(key, row);
    return monomial;
  });
  // Most often the table counts degrees from 1, and every statistic would be wrong.
  if (!rowOf.has("")) throw new InputError("multiIndices has no row of zeros for the constant; degrees count from 0");
  return { multiIndices, variables, functions, ...family };
}

function isRowList(table: ChaosBasis["multiIndices"]): table is readonly ArrayLike<number>[] {
  return Array.isArray(table);
}

function toMonomial(degrees: Float64Array, row: number): Monomial {
  const monomial = [];
  for (let variable = 0; variable < degrees.length; variable++) {
    const degree = degrees[variable];
    if (degree === 0) continue;
    if (!Number.isInteger(degree) || degree < 0) {
      refuse(`multiIndices: row ${row}, column ${variable}`, "a whole number of at least 0", degree);
    }
    requireWithinLimit("chaosSize", degree, "multiIndices: a degree");
    monomial.push({ variable, degree });
  }
  return monomial;
}
