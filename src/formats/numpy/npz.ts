import { InputError } from "../../support/errors.js";
import { type Container, requireClaimsWithinLimit, type Variable } from "../container.js";
import { openZip, type Zip, type ZipMember } from "../io/zip.js";
import type { Stored } from "../stored.js";
import { readVersion } from "../version.js";
import { describeNpy, readNpy } from "./npy.js";
import { describeSparse, readSparse } from "./sparse.js";

function denseVariable(name: string, label: string, member: ZipMember): Variable {
  const read = async (): Promise<Stored> => (await member.open(label)).use((reader) => readNpy(reader, member.bytes));
  const describe = async (): Promise<string> => (await member.open(label)).use(describeNpy);
  return { name, label, kind: "matrix", describe, claimedBytes: () => member.bytes, read };
}

function sparseVariable(name: string, label: string, parts: ReadonlyMap<string, ZipMember>): Variable {
  const claimedBytes = (): number => [...parts.values()].reduce((sum, part) => sum + part.bytes, 0);
  const describe = (): Promise<string> => describeSparse(parts, label);
  return { name, label, kind: "matrix", describe, claimedBytes, read: () => readSparse(parts, label) };
}

/** Whether the archive is one that NumPy or we wrote, and not a zipped folder, which may have `.npy` files too. */
export function isNpz({ members }: Zip): boolean {
  const names = members.map(({ name }) => name);
  if (names.some((name) => /(^|\/)(format|indptr|shape)\.npy$/.test(name))) return true;
  return names.some((name) => /^[^/]+\.npy$/.test(name)) && !names.some((name) => /\.(npz|mtx|gz)$/i.test(name));
}

/**
 * `NAME.npy` is a dense variable. SciPy's arrays for one sparse matrix are a variable too: under `NAME/` it has that
 * name, and at the top, as `save_npz` leaves them, it has none.
 */
export function asNpz(path: string, { members, close }: Zip): Container {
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

/** Runs `use` on the one matrix, sparse or dense, that an archive holds. */
export async function withNpzMatrix<Result>(
  path: string,
  use: (matrix: Variable) => Promise<Result> | Result,
): Promise<Result> {
  const archive = asNpz(path, await openZip(path));
  try {
    await readVersion(archive);
    const { variables } = archive;
    const matrix = variables.length === 1 ? variables[0] : variables.find(({ name }) => name === "");
    if (matrix === undefined)
      throw new InputError(`${path} holds ${variables.length} arrays, where one matrix is needed`);
    await requireClaimsWithinLimit(archive, [matrix]);
    return await use(matrix);
  } finally {
    await archive.close?.();
  }
}
