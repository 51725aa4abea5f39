import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { mkdir, rm, rmdir, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { type FileContents, requireWritable, writeFileAtomically } from "../../support/atomic-file.js";
import { InputError, KronsolveError, messageOf } from "../../support/errors.js";

// A file system cannot replace two files in one step, and the folder itself cannot be swapped since it may hold
// the user's other files. So a new set is staged in full, and one rename commits it as a hidden folder. Its files
// are then linked into place, and it is removed. While it exists, readers take the set from there.

export type Contents = "problem" | "solution" | "statistics";

function committedPath(folder: string, contents: Contents): string {
  return join(folder, `.kronsolve-${contents}`);
}

function stagingPath(parent: string): string {
  return join(parent, `.kronsolve-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
}

/** Where the whole of the latest set is: `folder`, unless its writer was killed while putting it in place. */
export function latestSet(folder: string, contents: Contents): string {
  const committed = committedPath(folder, contents);
  return existsSync(committed) ? committed : folder;
}

async function nearestExisting(path: string): Promise<string> {
  let nearest = resolve(path);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if ((await stat(nearest)).isDirectory()) return nearest;
  throw new InputError(`Cannot write the folder ${path}: ${nearest} is a file`);
}

/** Tries for real, since permissions alone do not show a read-only or virtual file system. */
export async function requireRoomIn(parent: string, path: string): Promise<void> {
  const probe = stagingPath(parent);
  await mkdir(probe).catch((cause: NodeJS.ErrnoException) => {
    throw new InputError(`Cannot write ${path}: nothing can be created in ${parent} (${cause.code})`, { cause });
  });
  await rmdir(probe);
}

export async function requireWritableFolder(folder: string, names: readonly string[]): Promise<void> {
  await stat(folder).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code === "ENOENT" || cause.code === "ENOTDIR") return;
    throw new InputError(`Cannot write the folder ${folder}: ${messageOf(cause)}`, { cause });
  });
  await requireRoomIn(await nearestExisting(folder), folder);
  if (existsSync(folder)) for (const name of names) await requireWritable(join(folder, name));
}

/** Old files all go before a new one comes, so other programs may miss a file but never see a mixed set. */
function putInPlace(committed: string, folder: string, obsolete: readonly string[]): void {
  const names = readdirSync(committed);
  for (const name of [...obsolete, ...names]) rmSync(join(folder, name), { force: true });
  for (const name of names) {
    try {
      linkSync(join(committed, name), join(folder, name));
    } catch {
      copyFileSync(join(committed, name), join(folder, name));
    }
  }
  const spent = stagingPath(folder);
  renameSync(committed, spent);
  rmSync(spent, { recursive: true });
}

/** Synchronous, so that no signal handler or other save in this process can come between the steps. */
function commit(staging: string, folder: string, contents: Contents, obsolete: readonly string[]): void {
  if (!existsSync(folder)) {
    mkdirSync(dirname(resolve(folder)), { recursive: true });
    renameSync(staging, resolve(folder));
    return;
  }
  const committed = committedPath(folder, contents);
  const interrupted = existsSync(committed) ? readdirSync(committed) : undefined;
  if (interrupted !== undefined) putInPlace(committed, folder, obsolete);
  renameSync(staging, committed);
  putInPlace(committed, folder, [...obsolete, ...(interrupted ?? [])]);
}

/** Writes all of `files` into `folder` and removes the `obsolete` ones, or does neither. Other files stay. */
export async function writeFolderAtomically(
  folder: string,
  contents: Contents,
  files: ReadonlyMap<string, () => FileContents>,
  obsolete: readonly string[] = [],
): Promise<void> {
  await requireWritableFolder(folder, [...files.keys()]);
  const staging = stagingPath(await nearestExisting(folder));
  try {
    await mkdir(staging);
    for (const [name, data] of files) await writeFileAtomically(join(staging, name), data());
    commit(staging, folder, contents, obsolete);
  } catch (error) {
    await rm(staging, { recursive: true, force: true });
    if (!(error instanceof KronsolveError)) {
      throw new KronsolveError(`Cannot write the folder ${folder}: ${messageOf(error)}`, { cause: error });
    }
    error.message = error.message.split(staging).join(folder);
    throw error;
  }
}
