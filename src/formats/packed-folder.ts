// A folder in a .zip or a .tar.gz. Its matrix files are unpacked into a temporary folder and read from there.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { InputError, KronsolveError, messageOf } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import type { Container } from "./container.js";
import { isClutter, mayHoldMatrix, openInnermostFolder } from "./folder.js";
import type { Contents } from "./io/atomic-folder.js";
import { CHUNK_BYTES, fileChunks } from "./io/file-chunks.js";
import { inflatedChunks } from "./io/inflate.js";
import { isGzip } from "./io/text-chunks.js";
import type { Zip } from "./io/zip.js";

/** Starts the file for a member of `bytes`, and gives the means to fill it; nothing if it cannot be a matrix. */
type CreateFile = (member: string, bytes: number) => ((chunk: Buffer) => void) | undefined;

function fileCreator(path: string, folder: string): CreateFile {
  let [files, total] = [0, 0];
  const writing = (write: () => void): void => {
    try {
      write();
    } catch (cause) {
      throw new InputError(`Cannot unpack ${path} into ${tmpdir()}: ${messageOf(cause)}`, { cause });
    }
  };
  return (member, bytes) => {
    // `..` counts as clutter, so nothing lands outside the folder.
    const parts = member.split(/[\\/]/).filter((part) => part !== "" && part !== ".");
    if (member.endsWith("/") || parts.some(isClutter) || !mayHoldMatrix(parts.at(-1) ?? "")) return undefined;
    total += bytes;
    requireWithinLimit("decompressedBytes", total, `${path}: the decompressed size in bytes`);
    requireWithinLimit("packedFiles", ++files, `${path}: the number of matrix files`);
    const file = join(folder, ...parts);
    writing(() => {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, "");
    });
    return (chunk) => writing(() => appendFileSync(file, chunk));
  };
}

/** Messages name the files as `model.zip/model/A.mtx`. */
async function openUnpacked(
  path: string,
  contents: Contents,
  unpack: (create: CreateFile) => Promise<void>,
): Promise<Container> {
  const folder = await mkdtemp(join(tmpdir(), "kronsolve-"));
  const close = (): Promise<void> => rm(folder, { recursive: true, force: true });
  const renamed = (text: string): string => text.split(folder).join(path);
  const rethrow = (error: unknown): never => {
    if (error instanceof KronsolveError) error.message = renamed(error.message);
    throw error;
  };
  try {
    await unpack(fileCreator(path, folder));
    const inner = await openInnermostFolder(folder, contents);
    const variables = inner.variables.map((variable) => ({
      ...variable,
      label: renamed(variable.label),
      read: () => variable.read().catch(rethrow),
    }));
    return { path: renamed(inner.path), isFolder: true, variables, close };
  } catch (error) {
    await close();
    return rethrow(error);
  }
}

export function openZipped(path: string, zip: Zip, contents: Contents): Promise<Container> {
  return openUnpacked(path, contents, async (create) => {
    for (const { name, bytes, open } of zip.members) {
      const write = create(name, bytes);
      if (write === undefined) continue;
      await (await open(`${path}/${name}`)).use(async (reader) => {
        while (reader.position < bytes) write(await reader.read(Math.min(bytes - reader.position, 16 * CHUNK_BYTES)));
        await reader.atEnd();
      });
    }
  }).finally(zip.close);
}

/** Opens a tar archive, gzipped or not; undefined if the file is none. */
export async function openTar(path: string, size: number, contents: Contents): Promise<Container | undefined> {
  const gzipped = await isGzip(path);
  const chunks = () => (gzipped ? inflatedChunks(path, "gzip", { start: 0, end: size }) : fileChunks(path));
  let isTar = false;
  for await (const start of chunks()) {
    isTar = start.toString("latin1", 257, 262) === "ustar";
    break;
  }
  if (!isTar) return undefined;
  const { Parser } = await import("tar/parse");
  return openUnpacked(path, contents, async (create) => {
    const parser = new Parser({ strict: true });
    let fault: unknown;
    parser.on("error", (error) => {
      fault ??= error;
    });
    parser.on("entry", (entry) => {
      const write = /File$/.test(entry.type) ? create(entry.path, entry.size) : undefined;
      if (write === undefined) entry.resume();
      else entry.on("data", write);
    });
    // The parser hands each chunk on before `write` returns.
    for await (const chunk of chunks()) if (fault === undefined) parser.write(chunk);
    parser.end();
    if (fault !== undefined) throw new InputError(`${path} is cut short or damaged: ${messageOf(fault)}`);
  });
}
