import type { Triangle, Triangles } from "../kernels/kernels.js";
import type { Addressed, Block, List, Precision } from "../parallel/block.js";
import { partStart } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import { roundedList } from "./operations.js";

/** A sparse factorisation in shared memory. */
export type Factorisation = Addressed<Triangles>;

export async function storeFactorisation(stream: Stream, factors: Triangles): Promise<Factorisation> {
  const store = async ({ pointers, indices, values }: Triangle): Promise<Addressed<Triangle>> => ({
    pointers: await stream.upload(pointers, "index"),
    indices: await stream.upload(indices, "index"),
    values: await stream.upload(values, "double"),
  });
  const lower = await store(factors.lower);
  return {
    rowOrder: await stream.upload(factors.rowOrder, "index"),
    columnOrder: await stream.upload(factors.columnOrder, "index"),
    lower,
    upper: factors.upper === factors.lower ? lower : await store(factors.upper),
    inversePivots: await stream.upload(factors.inversePivots, "double"),
  };
}

export function disposeFactorisation({ rowOrder, columnOrder, lower, upper, inversePivots }: Factorisation): void {
  for (const list of [rowOrder, columnOrder, inversePivots, ...Object.values(lower), ...Object.values(upper)])
    list[Symbol.dispose]();
}

export function inSinglePrecision(stream: Stream, factors: Factorisation): Factorisation {
  const convert = (list: List<Precision>): List<Precision> => roundedList(stream, list);
  const lower = { ...factors.lower, values: convert(factors.lower.values) };
  const upper = factors.upper === factors.lower ? lower : { ...factors.upper, values: convert(factors.upper.values) };
  return stream.share({ ...factors, lower, upper, inversePivots: convert(factors.inversePivots) });
}

/** The columns `from` to `to` are to be solved with `factors`. */
export interface ColumnRun {
  readonly from: number;
  readonly to: number;
  readonly factors: Factorisation;
}

/** `out = A⁻¹ x`, run by run, with the columns split across the pool. */
export function solveColumns(stream: Stream, out: Block, x: Block, runs: readonly ColumnRun[]): void {
  // Panels are whole cache lines: two where that leaves enough panels to share out, else one.
  const line = x.element === "single" ? 16 : 8;
  const width = Math.max(x.columns >= 12 * line ? 2 * line : line, line * Math.ceil(x.columns / line / 2048));
  const panels = runs.flatMap(({ from, to }, factor) => {
    const lines = Math.ceil((to - from) / line);
    const count = Math.ceil((to - from) / width);
    const start = (panel: number): number => Math.min(to, from + line * partStart(lines, panel, count));
    return Array.from({ length: count }, (_, panel) => ({ from: start(panel), to: start(panel + 1), factor }));
  });
  const { lower, upper } = runs[0].factors;
  const entries = lower.values.length + upper.values.length + x.rows;
  const plan = {
    phase: "precondition",
    pieces: panels.length,
    flops: 2 * entries * x.columns,
    elements: 4 * entries * panels.length,
  } as const;
  stream.add("solvePanels", { out, x, factors: runs.map(({ factors }) => factors), panels }, plan);
}
