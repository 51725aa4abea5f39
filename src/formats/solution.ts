import { createReadStream, existsSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { denseShape, toDenseMatrix } from "../linalg/dense-matrix.js";
import type { BasisAndMesh } from "../problems/types.js";
import type { Factors, SolveResult } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { basisAndMeshNames, basisAndMeshVariables, readBasisAndMesh } from "./basis-and-mesh.js";
import { type Container, requireClaimsWithinLimit } from "./container.js";
import { requireWritableFolder, writeFolderAtomically } from "./io/atomic-folder.js";
import { arrayText } from "./matrix-market/write.js";
import { withContainer } from "./open.js";
import { archiveFormat, requireWritableArchive, writeArchive } from "./output.js";
import { selectOne } from "./select.js";
import { type Notes, requireMatrix, toDense } from "./stored.js";
import { readNote, readVersion, VERSION_NOTE, versionNotes } from "./version.js";

export interface SavedSolution extends Factors, BasisAndMesh {
  readonly rank: number;
  /** Absent when another program wrote the file. */
  readonly formatVersion?: number;
  /** Absent when the file does not say. */
  readonly converged?: boolean;
}

export type SolutionToSave = Factors &
  BasisAndMesh &
  Partial<Pick<SolveResult, "Z" | "converged" | "relativeResidual">>;

const FILES = ["V.mtx", "W.mtx"];

function requireSameRank(ranks: readonly number[], labels: readonly string[]): void {
  if (ranks[0] === ranks[1]) return;
  throw new InputError(
    `${labels[0]} has ${ranks[0]} columns, but ${labels[1]} has ${ranks[1]}; U = V W^T needs equally many`,
  );
}

/** A folder's `V.mtx` and `W.mtx` are what a save replaces, so they go before any copy in another format. */
function preferSavedFiles(container: Container): Container {
  const variables = container.variables.filter(({ label }) => FILES.some((file) => label.endsWith(file)));
  const complete = ["V", "W"].every((name) => variables.some((variable) => variable.name === name));
  return container.isFolder && complete ? { ...container, variables } : container;
}

export function readSolution(path: string): Promise<SavedSolution> {
  return withContainer(path, "solution", async (container) => {
    const [left, right] = ["V", "W"].map((name) => selectOne(preferSavedFiles(container), name));
    await requireClaimsWithinLimit(container, [left, right]);
    const V = requireMatrix(await left.read(), left.label);
    const formatVersion = await readVersion(container, V);
    const W = requireMatrix(await right.read(), right.label);
    requireSameRank([V.shape[1], W.shape[1]], [left.label, right.label]);
    const factors = { V: toDense(V, left.label), W: toDense(W, right.label), rank: V.shape[1] };
    const solution = {
      ...factors,
      ...(await readBasisAndMesh("solution", container, formatVersion, [V.shape[0], W.shape[0]])),
    };
    if (formatVersion === undefined) return solution;
    const converged = await readNote(container, "converged", V);
    return { ...solution, formatVersion, ...(converged !== undefined && { converged: converged !== 0 }) };
  });
}

export async function holdsSolution(path: string): Promise<boolean> {
  try {
    return await withContainer(path, "solution", async ({ variables }) =>
      ["V", "W"].every((name) => variables.some((variable) => variable.name === name)),
    );
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

export async function requireWritableOutput(path: string, source?: string): Promise<void> {
  if (archiveFormat(path) === undefined) return requireWritableFolder(path, FILES);
  return requireWritableArchive(path, source);
}

function notesOf(solution: SolutionToSave): Notes {
  const { converged, relativeResidual } = solution;
  const notes = new Map(versionNotes(solution));
  if (typeof converged === "boolean") notes.set("converged", Number(converged));
  if (typeof relativeResidual === "number") notes.set("relativeResidual", relativeResidual);
  return notes;
}

/** Whether there is a file that no save has written, such as a matrix of the problem. */
async function isForeign(path: string): Promise<boolean> {
  if (!existsSync(path)) return false;
  const head = await text(createReadStream(path, { end: 200 })).catch(() => "");
  return !head.includes(`% ${VERSION_NOTE} = `);
}

export async function writeSolution(path: string, solution: SolutionToSave): Promise<void> {
  const format = archiveFormat(path);
  requireSameRank([denseShape(solution?.V, "V")[1], denseShape(solution?.W, "W")[1]], ["V", "W"]);
  const [V, W] = [toDenseMatrix(solution.V, "V"), toDenseMatrix(solution.W, "W")];
  const Z = solution.Z && toDenseMatrix(solution.Z, "Z");
  if (Z && (Z.shape[0] !== V.shape[0] || Z.shape[0] !== W.shape[0]))
    throw new InputError(`Z has ${Z.shape[0]} rows, but U = V W^T is ${V.shape[0]} × ${W.shape[0]}`);
  const foreignZ = format === undefined && (await isForeign(join(path, "Z.mtx")));
  if (Z && foreignZ) process.emitWarning(`Z is not saved, as ${path} has a Z.mtx from elsewhere`, "KronsolveWarning");
  const matrices = {
    V,
    W,
    ...(Z && !foreignZ && { Z }),
    ...basisAndMeshVariables("solution", solution, [V.shape[0], W.shape[0]]),
  };
  const notes = notesOf(solution);
  if (format !== undefined) return writeArchive(path, matrices, notes);
  const files = Object.entries(matrices).map(
    ([name, matrix]) => [`${name}.mtx`, () => arrayText(matrix, notes)] as const,
  );
  const obsolete = [...basisAndMeshNames("solution"), ...(foreignZ ? [] : ["Z"])]
    .map((name) => `${name}.mtx`)
    .filter((file) => existsSync(join(path, file)));
  await writeFolderAtomically(path, "solution", new Map(files), obsolete);
}
