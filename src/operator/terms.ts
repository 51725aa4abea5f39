import type { CsrMatrix } from "../linalg/csr.js";
import type { Stream } from "../runtime/stream.js";
import { type StoredMatrix, storeMatrices } from "../sparse/stored-matrix.js";
import type { SideName } from "./side.js";

/** `weight left ⊗ right` */
export interface Term extends Record<SideName, StoredMatrix> {
  readonly weight: number;
}

/** An upper bound on the term's norm. */
export function normOf({ weight, left, right }: Term): number {
  return Math.abs(weight) * left.norm * right.norm;
}

export function traceOf({ weight, left, right }: Term): number {
  return weight * left.trace * right.trace;
}

/** The nonzero terms, largest first, of the operator divided by `2 ** exponent`. */
export async function storeTerms(
  stream: Stream,
  K: readonly CsrMatrix[],
  G: readonly CsrMatrix[],
): Promise<{ terms: Term[]; exponent: number }> {
  const names = [...K.map((_, at) => `K[${at}]`), ...G.map((_, at) => `G[${at}]`)];
  const stored = await storeMatrices(stream, [...K, ...G], names);
  const all = K.map((_, at) => ({ left: stored[at], right: stored[K.length + at] }));
  const nonzero = all.filter(({ left, right }) => left.norm > 0 && right.norm > 0);
  const kept = nonzero.length > 0 ? nonzero : all.slice(0, 1);
  const exponent = Math.max(...kept.map(({ left, right }) => left.exponent + right.exponent));
  const terms = kept.map((pair) => ({ ...pair, weight: 2 ** (pair.left.exponent + pair.right.exponent - exponent) }));
  return { terms: terms.sort((a, b) => normOf(b) - normOf(a)), exponent };
}
