import { InputError } from "../../support/errors.js";
import { type Container, requireClaimsWithinLimit, type Variable } from "../container.js";
import type { Stored } from "../stored.js";
import { readVersion } from "../version.js";
import { readNpy } from "./npy.js";
import { readSparse } from "./sparse.js";
import { openZip, type ZipMember } from "./zip.js";

function denseVariable(name: string, label: string, member: ZipMember): Variable {
  const read = async (): Promise<Stored> => (await member.open(label)).use((reader) => readNpy(reader, member.bytes));
  return { name, label, kind: "matrix", claimedBytes: () => member.bytes, read };
}

function sparseVariable(name: string, label: string, parts: ReadonlyMap<string, ZipMember>): Variable {
  const claimedBytes = (): number => [...parts.values()].reduce((sum, part) => sum + part.bytes, 0);
  return { name, label, kind: "matrix", claimedBytes, read: () => readSparse(parts, label) };
}

/**
 * `NAME.npy` is a dense variable. SciPy's arrays for one sparse matrix are a variable too: under `NAME/` it has that
 * name, and at the top, as `save_npz` leaves them, it has none.
 */
export async function openNpz(path: string): Promise<Container> {
  const { members, close } = await openZip(path);
  const groups = new Map<string, Map<string, ZipMember>>();
  for (const member of members) {
    const [, group = "", array] = /^(?:([^/]*)\/)?([^/]+)\.npy$/.exec(member.name) ?? [];
    if (array !== undefined) groups.set(group, (groups.get(group) ?? new Map()).set(array, member));
  }
  const variables = [...groups].flatMap(([group, parts]): Variable[] => {
    if (group !== "") return [sparseVariable(group, `${path}: ${group}`, parts)];
    const dense = [...parts].map(([name, member]) => denseVariable(name, `${path}: ${name}`, member));
    return parts.has("format") && parts.has("shape") ? [sparseVariable("", path, parts), ...dense] : dense;
  });
  return { path, variables, close };
}

/** Reads an archive that holds one matrix, sparse or dense. */
export async function readNpzMatrix(path: string): Promise<Stored> {
  const archive = await openNpz(path);
  try {
    await readVersion(archive);
    const { variables } = archive;
    const matrix = variables.length === 1 ? variables[0] : variables.find(({ name }) => name === "");
    if (matrix === undefined)
      throw new InputError(`${path} holds ${variables.length} arrays, where one matrix is needed`);
    await requireClaimsWithinLimit(archive, [matrix]);
    return await matrix.read();
  } finally {
    await archive.close?.();
  }
}
