import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import { type Container, describeShape, type Variable } from "./container.js";
import { type Contents, latestSet } from "./io/atomic-folder.js";
import { explainingFaults } from "./io/read-errors.js";
import { textChunks } from "./io/text-chunks.js";
import type { Stored } from "./stored.js";

const MATRIX_FILE = /^(.+)\.(mtx|mtx\.gz|npy|npz)$/i;
/** The Oberwolfach collection puts the matrix's letter where the extension would be: `rod.A`, `rod.B`. */
const MODEL_FILE = /^(.+\.[a-z]\d*)(\.gz)?$/i;

/** What macOS and other programs leave beside the user's files. */
export function isClutter(name: string): boolean {
  return name.startsWith(".") || name === "__MACOSX";
}

export function mayHoldMatrix(file: string): boolean {
  return MATRIX_FILE.test(file) || MODEL_FILE.test(file);
}

/** Reads a file that holds one matrix, by its extension. */
export function readMatrixFile(path: string): Promise<Stored> {
  return explainingFaults(path, async () => {
    if (!(await stat(path)).isFile()) throw new InputError(`Cannot read ${path}: it is not a regular file`);
    if (/\.npz$/i.test(path)) return (await import("./numpy/npz.js")).withNpzMatrix(path, (matrix) => matrix.read());
    if (!/\.npy$/i.test(path)) return (await import("./matrix-market/read.js")).readMatrixMarket(path);
    const { readNpy, withNpyFile } = await import("./numpy/npy.js");
    return withNpyFile(path, readNpy);
  });
}

async function openingText(path: string): Promise<string> {
  if ((await stat(path)).isFile()) for await (const chunk of textChunks(path)) return chunk.toString("latin1");
  return "";
}

async function describeMatrixFile(path: string): Promise<string> {
  if (!(await stat(path)).isFile()) return "no regular file";
  if (/\.npz$/i.test(path)) return (await import("./numpy/npz.js")).withNpzMatrix(path, (matrix) => matrix.describe());
  if (/\.npy$/i.test(path)) {
    const { describeNpy, withNpyFile } = await import("./numpy/npy.js");
    return withNpyFile(path, describeNpy);
  }
  const text = await openingText(path);
  const sizes = /^[ \t]*(\d.*)/m.exec(text)?.[1].trim().split(/\s+/).map(Number);
  if (sizes === undefined) return "no Matrix Market file";
  return describeShape(sizes.slice(0, /matrixmarket\s+vector/i.test(text) ? 1 : 2));
}

/**
 * Such a name could be anything, so the contents decide. Beside a true `rod.A`, any `rod.B` counts as well, so that
 * its faults are reported and it does not just go missing.
 */
async function modelFiles(path: string, files: readonly string[]): Promise<Set<string>> {
  const candidates = files.filter((file) => MODEL_FILE.test(file) && !MATRIX_FILE.test(file));
  const found = new Set<string>();
  for (const file of candidates) {
    if (/^\s*%%?matrixmarket/i.test(await openingText(join(path, file)).catch(() => ""))) found.add(file);
  }
  const modelOf = (file: string): string | undefined => /^(.+)\.[A-Z]\d*(\.gz)?$/.exec(file)?.[1];
  const models = new Set([...found].flatMap((file) => modelOf(file) ?? []));
  return new Set(candidates.filter((file) => found.has(file) || models.has(modelOf(file) ?? "")));
}

/** Each matrix file is a variable named by its stem. */
export async function openFolder(path: string): Promise<Container> {
  const files = (await readdir(path)).filter((name) => !isClutter(name)).sort();
  const ofModels = await modelFiles(path, files);
  const variables: Variable[] = [];
  for (const file of files) {
    const label = join(path, file);
    const name = (ofModels.has(file) ? MODEL_FILE : MATRIX_FILE).exec(file)?.[1];
    if (name === undefined) continue;
    const [describe, read] = [() => describeMatrixFile(label), () => readMatrixFile(label)];
    variables.push({ name, label, kind: "matrix", describe, claimedBytes: () => 0, read });
  }
  return { path, isFolder: true, variables };
}

/** Unpacking an archive often leaves a folder with no matrices and one folder within. That one is opened then. */
export async function openInnermostFolder(path: string, contents: Contents, depth = 0): Promise<Container> {
  const folder = await openFolder(latestSet(path, contents));
  if (folder.variables.length > 0 || depth >= LIMITS.nesting) return folder;
  const inner: string[] = [];
  for (const name of (await readdir(path)).filter((name) => !isClutter(name)).sort()) {
    if ((await stat(join(path, name)).catch(() => undefined))?.isDirectory()) inner.push(name);
  }
  if (inner.length === 1) return openInnermostFolder(join(path, inner[0]), contents, depth + 1);
  if (inner.length === 0) return folder;
  const shown = inner.slice(0, 12).join(", ") + (inner.length > 12 ? ", ..." : "");
  throw new InputError(`${path} holds no matrices, but several folders (${shown}); give one of those`);
}
