import type { BasisAndMesh } from "../problems/types.js";
import { InputError } from "../support/errors.js";
import { type Container, findVariable } from "./container.js";
import { type Notes, requireMatrix, type StoredMatrix, toDense } from "./stored.js";

/** The note under which every saved problem and solution carries its version. */
export const VERSION_NOTE = "kronsolveFormat";
/** Version 2 adds a basis and a mesh. */
const VERSIONS = [1, 2];

/** What needs nothing of version 2 is saved as version 1, which earlier releases read too. */
export function versionNotes({ basis, mesh }: BasisAndMesh): Notes {
  return new Map([[VERSION_NOTE, basis === undefined && mesh === undefined ? 1 : 2]]);
}

/** A number in the comments of `commented`, or else in a variable of the container. */
export async function readNote(
  container: Container,
  name: string,
  commented?: StoredMatrix,
): Promise<number | undefined> {
  if (commented?.notes?.has(name)) return commented.notes.get(name);
  const variable = findVariable(container, name);
  if (variable === undefined) return undefined;
  const matrix =
    (await variable.claimedBytes()) > 1024 ? undefined : requireMatrix(await variable.read(), variable.label);
  return matrix?.shape.join() === "1,1" ? toDense(matrix, variable.label).get(0, 0) : Number.NaN;
}

/** Other programs' files have no version. */
export async function readVersion(container: Container, matrix?: StoredMatrix): Promise<number | undefined> {
  const version = await readNote(container, VERSION_NOTE, matrix);
  if (version === undefined || VERSIONS.includes(version)) return version;
  throw new InputError(
    `${container.path} has format version ${version}, and this kronsolve reads versions ${VERSIONS.join(" and ")}; upgrade it`,
  );
}
