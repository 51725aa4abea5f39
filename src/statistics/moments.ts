import { multiplyTransposed } from "../problems/dense-products.js";
import type { Factors } from "../solver/types.js";
import type { BasisLike } from "./basis-table.js";
import { rowsWhere, toExpansion } from "./expansion.js";
import { rowEnergies, selectRows } from "./row-energies.js";

/** The solution's mean at each node. */
export function meanField(factors: Factors, basis: BasisLike): Float64Array {
  const expansion = toExpansion(factors, basis);
  const constant = rowsWhere(expansion, (monomial) => monomial.length === 0);
  return multiplyTransposed(expansion.V, selectRows(expansion.W, constant)).data;
}

/** The solution's variance at each node. */
export function varianceField(factors: Factors, basis: BasisLike): Float64Array {
  const expansion = toExpansion(factors, basis);
  const varying = rowsWhere(expansion, (monomial) => monomial.length > 0);
  return rowEnergies(expansion.V, selectRows(expansion.W, varying));
}
