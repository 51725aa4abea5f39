import { scaledCopy } from "../linalg/dense-arrays.js";
import { toDenseMatrix } from "../linalg/dense-matrix.js";
import type { DenseMatrix, Factors } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import type { BasisLike } from "./basis-table.js";
import { type Expansion, rowsWhere, toExpansion } from "./expansion.js";
import { rowEnergies, selectRows } from "./row-energies.js";

/** For each variable, its share of the variance summed over the nodes. Where nothing varies, every share is 0. */
export interface AggregateSobolIndices {
  /** The share that the variable causes alone. */
  readonly firstOrder: Float64Array;
  /** The share in which it takes part. */
  readonly total: Float64Array;
}

export interface SobolIndices extends AggregateSobolIndices {
  /** For each variable, the index at each node. */
  readonly firstOrderFields: readonly Float64Array[];
  readonly totalFields: readonly Float64Array[];
}

/** First-order and total Sobol indices, at each node and over all nodes. */
export function sobolIndices(factors: Factors, basis: BasisLike): SobolIndices {
  const expansion = normalised(toExpansion(factors, basis));
  const { varying, alone, involved } = groupRows(expansion);
  const varianceFrom = (rows: number[]): Float64Array => rowEnergies(expansion.V, selectRows(expansion.W, rows));
  const variance = varianceFrom(varying);
  const overall = sum(variance);
  const [firstOrder, total] = [alone.map(varianceFrom), involved.map(varianceFrom)];
  const overNodes = (part: Float64Array): number => share(sum(part), overall);
  const atNodes = (part: Float64Array): Float64Array => part.map((value, node) => share(value, variance[node]));
  return {
    firstOrder: Float64Array.from(firstOrder, overNodes),
    total: Float64Array.from(total, overNodes),
    firstOrderFields: firstOrder.map(atNodes),
    totalFields: total.map(atNodes),
  };
}

/** The indices over all nodes only, at a fraction of the cost. `weights` has one for each node, such as its area. */
export function aggregateSobolIndices(
  factors: Factors,
  basis: BasisLike,
  weights?: ArrayLike<number>,
): AggregateSobolIndices {
  const expansion = normalised(toExpansion(factors, basis));
  if (weights !== undefined) weighRows(expansion.V, weights);
  const { varying, alone, involved } = groupRows(expansion);
  const energies = rowEnergies(expansion.W, expansion.V);
  const varianceFrom = (rows: number[]): number => rows.reduce((partial, row) => partial + energies[row], 0);
  const overall = varianceFrom(varying);
  const overNodes = (rows: number[]): number => share(varianceFrom(rows), overall);
  return { firstOrder: Float64Array.from(alone, overNodes), total: Float64Array.from(involved, overNodes) };
}

function groupRows(expansion: Expansion): { varying: number[]; alone: number[][]; involved: number[][] } {
  const { functions, variables } = expansion;
  const involved = Array.from({ length: variables }, (): number[] => []);
  for (const [row, monomial] of functions.entries()) for (const { variable } of monomial) involved[variable].push(row);
  return {
    varying: rowsWhere(expansion, (monomial) => monomial.length > 0),
    alone: involved.map((rows) => rows.filter((row) => functions[row].length === 1)),
    involved,
  };
}

/** Indices do not depend on the solution's scale, but its squares could overflow or vanish. */
function normalised(expansion: Expansion): Expansion {
  for (const { data } of [expansion.V, expansion.W]) data.set(scaledCopy(data, data.length).scaled);
  return expansion;
}

function weighRows({ data, shape: [nodes, rank] }: DenseMatrix, weights: ArrayLike<number>): void {
  const values = toDenseMatrix(weights, "weights").data;
  if (values.length !== nodes) throw new InputError(`weights has ${values.length} entries, but V has ${nodes} rows`);
  for (const [node, weight] of values.entries()) {
    if (weight < 0) throw new InputError(`weights[${node}] is negative`);
    const scale = Math.sqrt(weight);
    for (let at = node * rank; at < (node + 1) * rank; at++) data[at] *= scale;
  }
}

function share(part: number, whole: number): number {
  return whole > 0 ? Math.min(part / whole, 1) : 0;
}

function sum(values: Float64Array): number {
  return values.reduce((partial, value) => partial + value, 0);
}
