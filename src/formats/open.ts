import { stat } from "node:fs/promises";
import { InputError } from "../support/errors.js";
import type { Container } from "./container.js";
import { openInnermostFolder } from "./folder.js";
import type { Contents } from "./io/atomic-folder.js";
import { readRange } from "./io/file-chunks.js";
import { explainingFaults } from "./io/read-errors.js";

const OCTAVE_ADVICE = "save it again with save('-v7', FILE, ...)";

export function requirePath(path: unknown): void {
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    throw new InputError("The path must be the name of a file or folder");
  }
}

/** Says what a file is that is neither a MAT-file nor an archive. */
function describeForeign(start: string, contents: Contents): string {
  if (start === "") return "is empty";
  if (/^[#%] (Created by Octave|name: )/.test(start)) return `is in Octave's text format; ${OCTAVE_ADVICE}`;
  if (start.startsWith("Octave-1-")) return `is in Octave's own binary format; ${OCTAVE_ADVICE}`;
  if (start.startsWith("\x89HDF")) return `is plain HDF5, not a MAT-file; in Octave, ${OCTAVE_ADVICE}`;
  if (start.startsWith("\x1f\x8b")) return `is gzipped; unpack it, or if it holds one matrix, give its folder`;
  if (start.startsWith("\x93NUMPY") || /%MatrixMarket/i.test(start)) {
    return `holds one matrix; give the folder that holds the whole ${contents}`;
  }
  return start.startsWith("MATLAB")
    ? "is cut short or damaged"
    : "is not a folder, a MAT-file or an .npz archive, nor a .zip or .tar.gz of a folder";
}

/** A file is known by its contents, whatever its extension. */
async function openContainer(path: string, contents: Contents): Promise<Container> {
  const status = await stat(path);
  if (status.isDirectory()) return openInnermostFolder(path, contents);
  if (!status.isFile()) throw new InputError(`Cannot read ${path}: it is not a regular file or a folder`);
  const start = await readRange(path, 0, 128);
  if (start.toString("latin1", 0, 2) === "PK") {
    const [{ openZip }, { asNpz, isNpz }] = await Promise.all([import("./io/zip.js"), import("./numpy/npz.js")]);
    const zip = await openZip(path);
    return isNpz(zip) ? asNpz(path, zip) : (await import("./packed-folder.js")).openZipped(path, zip, contents);
  }
  const mat = await (await import("./mat/open.js")).openMat(path, start, status.size);
  const container = mat ?? (await (await import("./packed-folder.js")).openTar(path, status.size, contents));
  if (container !== undefined) return container;
  throw new InputError(`${path} ${describeForeign(start.toString("latin1"), contents)}`);
}

export async function withContainer<Result>(
  path: string,
  contents: Contents,
  read: (container: Container) => Promise<Result>,
): Promise<Result> {
  requirePath(path);
  return explainingFaults(path, async () => {
    const container = await openContainer(path, contents);
    try {
      return await read(container);
    } finally {
      await container.close?.();
    }
  });
}
