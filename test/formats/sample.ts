import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readMatrixFile } from "../../src/formats/folder.js";
import { requireMatrix, toDense } from "../../src/formats/stored.js";
import { csrFromDense } from "../../src/linalg/csr.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { scratchFolder } from "../support/cli.js";

const table = (text) => text.split(";").map((row) => row.trim().split(" ").map(Number));

/** The problem in fixtures/formats, as lists of rows. Little of it is symmetric, so a transposition shows. */
export const SAMPLE = {
  K: [
    table("4 -1 0 0; -1 4 -1 0; 0 -1 4 -1; 0 0 -1 4"),
    table(`0 ${1 / 3} 0 0; 0 0 0.1 0; 0 0 0 0; ${-2 / 7} 0 0 1e-30`),
    table("0 0 0 0; 0 0 0 0; 0 0 0 0; 0 0 0 0"),
  ],
  G: [table("1 0 0; 0 1 0; 0 0 1"), table("0 1 0; 0 0 1; 1 0 0"), table("0 -0.5 0; 0.5 0 2; 0 -2 0")],
  f: table("1 5; 2 6; 3 7; 4 8").map((row) => row.map((value) => value / 3)),
  g: table("1 0; 0 2; -3 0"),
};

export const fixture = (name) => fileURLToPath(new URL(`fixtures/formats/${name}`, PACKAGE_ROOT));
export const dense = (rows) => denseMatrix(rows.length, rows[0].length, Float64Array.from(rows.flat()));

export function sampleProblem(terms = 3) {
  const side = (matrices) => matrices.slice(0, terms).map((rows) => csrFromDense(rows));
  return { K: side(SAMPLE.K), G: side(SAMPLE.G), f: dense(SAMPLE.f), g: dense(SAMPLE.g) };
}

export function rowsOf(matrix) {
  const grid = (rows, columns, entry) =>
    Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
  if (matrix.shape !== undefined) return grid(matrix.shape[0], matrix.shape[1], (i, j) => matrix.get(i, j));
  const rows = grid(matrix.rows, matrix.columns, () => 0);
  rows.forEach((row, i) => {
    for (let at = matrix.rowPointers[i]; at < matrix.rowPointers[i + 1]; at++) {
      row[matrix.columnIndices[at]] += matrix.values[at];
    }
  });
  return rows;
}

export const plain = ({ K, G, f, g }) => ({ K: K.map(rowsOf), G: G.map(rowsOf), f: rowsOf(f), g: rowsOf(g) });

export async function readRows(path) {
  return rowsOf(toDense(requireMatrix(await readMatrixFile(path), path), path));
}

export function scratchFile(t, name, contents) {
  const path = join(scratchFolder(t), name);
  writeFileSync(path, contents);
  return path;
}

export function copyOfFolder(t, name) {
  const folder = join(scratchFolder(t), "problem");
  mkdirSync(folder);
  cpSync(fixture(name), folder, { recursive: true });
  return folder;
}
