import type { CsrMatrix } from "../linalg/csr.js";
import { FACT_NAMES, type MatrixFacts } from "../linalg/matrix-facts.js";
import type { Addressed } from "../parallel/block.js";
import { piecesFor, planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { SideName } from "./side.js";

/** The solver's own copy of a matrix: validated, sorted and scaled so that its largest entry is near 1. */
export interface StoredMatrix extends MatrixFacts, Disposable {
  readonly csr: Addressed<CsrMatrix>;
}

/** `weight left ⊗ right` */
export interface Term extends Record<SideName, StoredMatrix> {
  readonly weight: number;
}

export async function storeMatrices(
  stream: Stream,
  sources: readonly CsrMatrix[],
  names: readonly string[],
): Promise<StoredMatrix[]> {
  const matrices: Addressed<CsrMatrix>[] = [];
  for (const { rows, columns, rowPointers, columnIndices, values } of sources) {
    matrices.push({
      rows,
      columns,
      rowPointers: await stream.upload(rowPointers, "index"),
      columnIndices: await stream.upload(columnIndices, "index"),
      values: await stream.upload(values, "double"),
    });
  }
  using table = stream.block(matrices.length, FACT_NAMES.length);
  const work = { flops: 0, elements: 40 * matrices.reduce((sum, { values }) => sum + values.length, 0) };
  const pieces = Math.min(matrices.length, piecesFor(work));
  stream.add("inspect", { matrices, names, facts: table }, planFor("setup", work, pieces));
  const numbers = await stream.read(table);
  return matrices.map((csr, row) => {
    const facts = Object.fromEntries(
      FACT_NAMES.map((name, at) => [name, numbers[row * FACT_NAMES.length + at]]),
    ) as MatrixFacts;
    return {
      ...facts,
      csr: { ...csr, columnIndices: csr.columnIndices.first(facts.entries), values: csr.values.first(facts.entries) },
      [Symbol.dispose]: () => {
        for (const list of [csr.rowPointers, csr.columnIndices, csr.values]) list[Symbol.dispose]();
      },
    };
  });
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
