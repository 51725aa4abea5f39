import { stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { requireWritable, writeFileAtomically } from "../support/atomic-file.js";
import { InputError } from "../support/errors.js";
import { requireRoomIn } from "./io/atomic-folder.js";
import { requirePath } from "./open.js";
import type { Saved } from "./saved.js";
import type { Notes } from "./stored.js";

/** The one-file format that `path` asks for by its extension; any other path is a folder. */
export function archiveFormat(path: string): "mat" | "npz" | undefined {
  requirePath(path);
  if (/\.mat$/i.test(path)) return "mat";
  return /\.npz$/i.test(path) ? "npz" : undefined;
}

/** `source` is where the problem came from: a workspace that may hold much else, so it is never replaced. */
export async function requireWritableArchive(path: string, source = ""): Promise<void> {
  await requireWritable(path);
  await requireRoomIn(dirname(resolve(path)), path);
  const [output, input] = await Promise.all(
    [path, source].map((name) => stat(name, { bigint: true }).catch(() => undefined)),
  );
  if (output !== undefined && output.ino === input?.ino && output.dev === input.dev) {
    throw new InputError(`Cannot write ${path}: the problem is read from it; choose another name`);
  }
}

export async function writeArchive(path: string, variables: Saved, notes: Notes): Promise<void> {
  const bytes =
    archiveFormat(path) === "mat"
      ? (await import("./mat/write.js")).matBytes(variables, notes, path)
      : (await import("./numpy/write.js")).archiveBytes(variables, notes);
  await writeFileAtomically(path, bytes);
}
