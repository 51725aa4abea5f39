import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** A list of rows as a Matrix Market file. */
export function mtx(rows) {
  const entries = rows.flatMap((row, i) =>
    row.flatMap((value, j) => (value === 0 ? [] : [`${i + 1} ${j + 1} ${value}`])),
  );
  const size = `${rows.length} ${rows[0].length} ${entries.length}`;
  return ["%%MatrixMarket matrix coordinate real general", size, ...entries, ""].join("\n");
}

export const diagonal = (...values) => values.map((value, i) => values.map((_, j) => (i === j ? value : 0)));

/** `U[i][j] = f[i] g[j] / (a[i] + b[j])` with `a = 1, 2, 3` and `b = 10, 20`. */
const SYLVESTER = {
  K0: mtx(diagonal(1, 2, 3)),
  G0: mtx(diagonal(1, 1)),
  K1: mtx(diagonal(1, 1, 1)),
  G1: mtx(diagonal(10, 20)),
  f: mtx([[1], [1], [2]]),
  g: mtx([[1], [3]]),
};
export const SYLVESTER_SOLUTION = [1 / 11, 3 / 21, 1 / 12, 3 / 22, 2 / 13, 6 / 23];

/** Writes a small Sylvester equation to `parent/problem`, with some files replaced, or left out where `null`. */
export function writeProblemFolder(parent, changes = {}) {
  mkdirSync(join(parent, "problem"));
  for (const [name, text] of Object.entries({ ...SYLVESTER, ...changes })) {
    if (text !== null) writeFileSync(join(parent, "problem", `${name}.mtx`), text);
  }
}
