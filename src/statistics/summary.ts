import type { BasisAndMesh } from "../problems/types.js";
import type { Factors } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import type { BasisLike } from "./basis-table.js";
import { meanField, varianceField } from "./moments.js";
import { aggregateSobolIndices } from "./sobol.js";

export interface Statistics {
  /** A value for each row of `U`. */
  readonly mean: Float64Array;
  readonly variance: Float64Array;
  /** A value for each variable: its share of the variance, summed over the rows. */
  readonly sobolFirst: Float64Array;
  readonly sobolTotal: Float64Array;
}

/** Mean, variance and Sobol indices. A solution that was read from a file brings its own basis. */
export function statistics(
  solution: Factors & BasisAndMesh,
  basis: BasisLike | undefined = solution?.basis,
): Statistics {
  if (basis === undefined) {
    throw new InputError("The solution has no basis; pass the problem's as the second argument");
  }
  const { firstOrder, total } = aggregateSobolIndices(solution, basis);
  return {
    mean: meanField(solution, basis),
    variance: varianceField(solution, basis),
    sobolFirst: firstOrder,
    sobolTotal: total,
  };
}
