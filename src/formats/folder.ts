import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../support/errors.js";
import type { Container, Variable } from "./container.js";
import { explainingFaults } from "./io/read-errors.js";
import type { Stored } from "./stored.js";

const MATRIX_FILE = /^(.+)\.(mtx|mtx\.gz|npy|npz)$/i;

/** Reads a file that holds one matrix, by its extension. */
export function readMatrixFile(path: string): Promise<Stored> {
  return explainingFaults(path, async () => {
    if (!(await stat(path)).isFile()) throw new InputError(`Cannot read ${path}: it is not a regular file`);
    if (/\.npy$/i.test(path)) return (await import("./numpy/npy.js")).readNpyFile(path);
    if (/\.npz$/i.test(path)) return (await import("./numpy/npz.js")).readNpzMatrix(path);
    return (await import("./matrix-market/read.js")).readMatrixMarket(path);
  });
}

/** Each matrix file is a variable named by its stem. */
export async function openFolder(path: string): Promise<Container> {
  const variables = (await readdir(path)).sort().flatMap((file): Variable[] => {
    const name = MATRIX_FILE.exec(file)?.[1];
    const label = join(path, file);
    return name === undefined
      ? []
      : [{ name, label, kind: "matrix", claimedBytes: () => 0, read: () => readMatrixFile(label) }];
  });
  return { path, isFolder: true, variables };
}
