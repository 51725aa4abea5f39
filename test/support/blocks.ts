// Runs block arithmetic on a small pool, with lists of rows going in and out.
import { Workspace } from "../../src/blocks/workspace.js";
import { Engine } from "../../src/solver/engine.js";

export function poolFor(test) {
  const engine = new Engine({ threads: 2 });
  test.after.always(() => engine.close());
  return (work, budget = Number.POSITIVE_INFINITY) =>
    engine.submit(budget, {}, (stream) => work(new Workspace(stream, 1)));
}

export async function blockOf(space, rows, precision = "double") {
  const block = space.block(rows.length, rows[0].length, precision);
  await block.write(Float64Array.from(rows.flat()));
  return block;
}

export async function rowsIn(block) {
  const entries = await block.read();
  return Array.from({ length: block.rows }, (_, row) => [
    ...entries.subarray(row * block.columns, (row + 1) * block.columns),
  ]);
}

export const table = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
export const transposed = (a) => table(a[0].length, a.length, (i, j) => a[j][i]);
export const times = (a, b) =>
  table(a.length, b[0].length, (i, j) => a[i].reduce((sum, entry, k) => sum + entry * b[k][j], 0));
export const distance = (a, b) =>
  Math.hypot(...a.flatMap((row, i) => row.map((entry, j) => entry - b[i][j]))) / Math.hypot(...b.flat());
