import { constants, type Stats } from "node:fs";
import { access, open, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { InputError, KronsolveError, messageOf } from "./errors.js";

type Chunk = Uint8Array | string;
export type FileContents = Chunk | Iterable<Chunk> | AsyncIterable<Chunk>;

/** Failures that the caller mends by giving another path. */
const PATH_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the file system is read-only",
  ENAMETOOLONG: "the name is too long",
  ELOOP: "its symbolic links form a loop",
};

const SPACE_FAULTS: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "it would be larger than the system allows",
};

/** Words a system error for the user. Any other error, such as one from the data's source, stays as it is. */
function explain(path: string, error: unknown): unknown {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (code === undefined || syscall === undefined) return error;
  if (code in PATH_FAULTS) return new InputError(`Cannot write ${path}: ${PATH_FAULTS[code]}`, { cause: error });
  const reason = SPACE_FAULTS[code] ?? messageOf(error);
  return new KronsolveError(`Cannot write ${path}: ${reason}; any earlier file is unchanged`, { cause: error });
}

/** The file that `path` leads to, so that a symbolic link is written through and not replaced. */
async function resolveTarget(path: string): Promise<{ target: string; earlier?: Stats }> {
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    throw new InputError("The path to write must be a file name");
  }
  const earlier = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    return undefined;
  });
  if (earlier === undefined) {
    if (path.endsWith("/")) throw new InputError(`Cannot write ${path}: it names a folder`);
    return { target: path };
  }
  if (!earlier.isFile()) {
    throw new InputError(`Cannot write ${path}: it is ${earlier.isDirectory() ? "a folder" : "not a regular file"}`);
  }
  await access(path, constants.W_OK);
  return { target: await realpath(path), earlier };
}

/** Finds out before a long computation whether `writeFileAtomically` could write `path`. It changes nothing. */
export async function requireWritable(path: string): Promise<void> {
  try {
    const { target } = await resolveTarget(path);
    await access(dirname(target), constants.W_OK | constants.X_OK);
  } catch (error) {
    throw explain(path, error);
  }
}

/** Whatever stops the write, even SIGKILL or a full disk, `path` holds either its earlier contents or all of `data`. */
export async function writeFileAtomically(path: string, data: FileContents): Promise<void> {
  let temporary: string | undefined;
  try {
    const { target, earlier } = await resolveTarget(path);
    const name = join(dirname(target), `.kronsolve-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
    const file = await open(name, "wx");
    temporary = name;
    try {
      // Some file systems have no modes; the contents matter more.
      if (earlier !== undefined) await file.chmod(earlier.mode & 0o777).catch(() => undefined);
      await writeFile(file, data);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    if (temporary !== undefined) await rm(temporary, { force: true }).catch(() => undefined);
    throw explain(path, error);
  }
}
