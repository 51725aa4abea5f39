import { InputError } from "../support/errors.js";
import { type Container, findVariable } from "./container.js";
import { requireMatrix, type StoredMatrix, toDense } from "./stored.js";

/** The note under which every saved problem and solution carries its version. */
export const VERSION_NOTE = "kronsolveFormat";
export const FORMAT_VERSION = 1;

async function versionVariable(container: Container): Promise<number | undefined> {
  const variable = findVariable(container, VERSION_NOTE);
  if (variable === undefined) return undefined;
  const matrix =
    (await variable.claimedBytes()) > 1024 ? undefined : requireMatrix(await variable.read(), variable.label);
  return matrix?.shape.join() === "1,1" ? toDense(matrix, variable.label).get(0, 0) : Number.NaN;
}

/** The version in a variable of the container or else in the comments of `matrix`; other programs' files have none. */
export async function readVersion(container: Container, matrix?: StoredMatrix): Promise<number | undefined> {
  const version = matrix?.notes?.get(VERSION_NOTE) ?? (await versionVariable(container));
  if (version === undefined || version === FORMAT_VERSION) return version;
  throw new InputError(
    `${container.path} has format version ${version}, and this kronsolve reads version ${FORMAT_VERSION}; upgrade it`,
  );
}
