import { denseMatrix, toDenseMatrix } from "../linalg/dense-matrix.js";
import { coupling } from "../problems/chaos-basis.js";
import { multiplyTransposed } from "../problems/dense-products.js";
import type { Factors } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import type { BasisLike, BasisTable } from "./basis-table.js";
import { toExpansion } from "./expansion.js";

/** The solution at each node for one value of each random variable. */
export function solutionAt(factors: Factors, basis: BasisLike, parameters: ArrayLike<number>): Float64Array {
  const { V, W, ...table } = toExpansion(factors, basis);
  const polynomials = checkedParameters(parameters, table).map((value) => orthonormalPolynomials(value, table));
  const rank = W.shape[1];
  const combination = denseMatrix(1, rank);
  for (const [row, monomial] of table.functions.entries()) {
    const value = monomial.reduce((product, { variable, degree }) => product * polynomials[variable](degree), 1);
    for (let k = 0; k < rank; k++) combination.data[k] += value * W.data[row * rank + k];
  }
  return multiplyTransposed(V, combination).data;
}

function checkedParameters(parameters: ArrayLike<number>, { variables, polynomials, halfWidth }: BasisTable): number[] {
  const values = [...toDenseMatrix(parameters, "parameters").data];
  if (values.length !== variables) {
    throw new InputError(`parameters has ${values.length} values, but the basis has ${variables} variables`);
  }
  const outside = values.findIndex((value) => Math.abs(value) > halfWidth * (1 + 1e-12));
  if (polynomials === "legendre" && outside >= 0) {
    throw new InputError(`parameters[${outside}] is ${values[outside]}, outside the variables' range of ±${halfWidth}`);
  }
  return values;
}

/** The polynomials' values at `x` by degree, from `x p_k = c_(k+1) p_(k+1) + c_k p_(k-1)`. */
function orthonormalPolynomials(x: number, table: BasisTable): (degree: number) => number {
  const values = [1, x / coupling(table, 1)];
  return (degree) => {
    for (let k = values.length - 1; k < degree; k++) {
      values.push((x * values[k] - coupling(table, k) * values[k - 1]) / coupling(table, k + 1));
    }
    return values[degree];
  };
}
