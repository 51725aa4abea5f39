import { existsSync } from "node:fs";
import { basename } from "node:path";
import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import type { CsrMatrix } from "../linalg/csr.js";
import { checkedCsrCopy } from "../linalg/csr-check.js";
import { toDenseMatrix } from "../linalg/dense-matrix.js";
import type { BasisAndMesh } from "../problems/types.js";
import type { DenseMatrix, Problem } from "../solver/types.js";
import type { FileContents } from "../support/atomic-file.js";
import { InputError } from "../support/errors.js";
import { basisAndMeshNames, basisAndMeshVariables } from "./basis-and-mesh.js";
import { openFolder } from "./folder.js";
import { FOLDER_FORMATS, type FolderFormat } from "./folder-formats.js";
import { requireWritableFolder, writeFolderAtomically } from "./io/atomic-folder.js";
import { explainingFaults } from "./io/read-errors.js";
import { textChunks } from "./io/text-chunks.js";
import { arrayText, coordinateText } from "./matrix-market/write.js";
import { archiveFormat, requireWritableArchive, writeArchive } from "./output.js";
import type { Notes } from "./stored.js";
import { VERSION_NOTE, versionNotes } from "./version.js";

export interface WriteProblemOptions {
  /** The kind of files in a folder. Default `mtx`. */
  readonly format?: FolderFormat;
}

/** Stems that reading the folder could take for a part of the problem. */
const PROBLEM_STEM = /^([KG](_?\d+)?|f|g)$/;

/** A checked copy with sorted rows and no duplicates, as MATLAB requires. */
function checkedTerms(terms: readonly CsrMatrix[], side: string): CsrMatrix[] {
  if (!Array.isArray(terms) || terms.length === 0)
    throw new InputError(`${side} must be a list of at least one matrix`);
  return Array.from(terms, (term, at) => checkedCsrCopy(term, `${side}[${at}]`));
}

interface FileWriter<Matrix> {
  readonly extension: string;
  bytes(matrix: Matrix, notes: Notes): FileContents;
}

async function writersFor(format: FolderFormat): Promise<[FileWriter<CsrMatrix>, FileWriter<DenseMatrix>]> {
  if (format === "numpy") {
    const { npyBytes, sparseNpzBytes } = await import("./numpy/write.js");
    return [
      { extension: "npz", bytes: sparseNpzBytes },
      { extension: "npy", bytes: npyBytes },
    ];
  }
  const pack = (text: Iterable<string>): FileContents =>
    format === "mtx" ? text : pipeline(Readable.from(text), createGzip(), () => undefined);
  return [
    { extension: format, bytes: (matrix, notes) => pack(coordinateText(matrix, notes)) },
    { extension: format, bytes: (matrix, notes) => pack(arrayText(matrix, notes)) },
  ];
}

/** Whether an earlier export wrote `path`: its version note is then in the first bytes. */
function isExported(path: string): Promise<boolean> {
  return explainingFaults(path, async () => {
    for await (const chunk of textChunks(path)) return chunk.subarray(0, 100).includes(VERSION_NOTE);
    return false;
  });
}

/** Files that would be read along with the new ones. An earlier export's are returned, and anyone else's refused. */
async function findObsolete(folder: string, written: ReadonlyMap<string, unknown>): Promise<string[]> {
  if (!existsSync(folder)) return [];
  const { variables } = await explainingFaults(folder, () => openFolder(folder));
  const strays = variables.filter(({ name, label }) => PROBLEM_STEM.test(name) && !written.has(basename(label)));
  for (const { label } of strays) {
    if (await isExported(label)) continue;
    throw new InputError(
      `Cannot write ${folder}: ${label} would be read as part of the new problem; move it, or choose another folder`,
    );
  }
  const described = variables.filter(({ name }) => basisAndMeshNames("problem").includes(name));
  return [...strays, ...described].map(({ label }) => basename(label));
}

/** Refuses a path or format that `writeProblem` could not write. */
export async function requireWritableProblem(
  path: string,
  { format }: WriteProblemOptions,
  source?: string,
): Promise<void> {
  if (format !== undefined && !FOLDER_FORMATS.includes(format)) {
    throw new InputError(`format must be one of ${FOLDER_FORMATS.join(", ")}, not ${format}`);
  }
  if (archiveFormat(path) === undefined) return requireWritableFolder(path, []);
  if (format !== undefined) throw new InputError(`The format ${format} is for a folder, but ${path} names one file`);
  return requireWritableArchive(path, source);
}

export async function writeProblem(
  path: string,
  problem: Problem & BasisAndMesh,
  options: WriteProblemOptions = {},
): Promise<void> {
  const sides = { K: checkedTerms(problem?.K, "K"), G: checkedTerms(problem.G, "G") };
  const described = basisAndMeshVariables("problem", problem, [sides.K[0].rows, sides.G[0].rows]);
  const vectors = { f: toDenseMatrix(problem.f, "f"), g: toDenseMatrix(problem.g, "g"), ...described };
  const notes = versionNotes(problem);
  await requireWritableProblem(path, options);
  if (archiveFormat(path) !== undefined) return writeArchive(path, { ...sides, ...vectors }, notes);
  const [sparse, dense] = await writersFor(options.format ?? "mtx");
  const files = new Map<string, () => FileContents>();
  for (const [side, terms] of Object.entries(sides)) {
    for (const [at, term] of terms.entries())
      files.set(`${side}${at}.${sparse.extension}`, () => sparse.bytes(term, notes));
  }
  for (const [name, matrix] of Object.entries(vectors))
    files.set(`${name}.${dense.extension}`, () => dense.bytes(matrix, notes));
  await writeFolderAtomically(path, "problem", files, await findObsolete(path, files));
}
