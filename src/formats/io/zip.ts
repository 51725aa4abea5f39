import { createRequire } from "node:module";
import zlib from "node:zlib";
import type { Entry } from "yauzl";
import { InputError, messageOf } from "../../support/errors.js";
import { ByteReader } from "./byte-reader.js";
import { fileChunks } from "./file-chunks.js";
import { inflatedChunks, MAX_DEFLATE_RATIO } from "./inflate.js";
import { damaged } from "./read-errors.js";

// `import` would first scan each package for its exports, which a small solve notices.
const load = createRequire(import.meta.url);
const yauzl: typeof import("yauzl") = load("yauzl");
// zlib has it from Node 20.15 on.
const crc32: (bytes: Buffer, soFar: number) => number = zlib.crc32 ?? load("buffer-crc32").unsigned;

const STORED = 0;
const DEFLATED = 8;

export interface ZipMember {
  readonly name: string;
  /** Its size once inflated, as the archive claims. */
  readonly bytes: number;
  open(label: string): Promise<ByteReader>;
}

export interface Zip {
  readonly members: readonly ZipMember[];
  close(): void;
}

async function* verified(chunks: AsyncIterable<Buffer>, entry: Entry, label: string): AsyncGenerator<Buffer> {
  let checksum = 0;
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    if (bytes > entry.uncompressedSize) throw damaged(label, "it inflates to more than the archive claims");
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw damaged(label, "its checksum is wrong");
}

/** Lists an archive without inflating anything. */
export async function openZip(path: string): Promise<Zip> {
  const refuse = (error: NodeJS.ErrnoException): never => {
    throw error.syscall === undefined ? new InputError(`${path} is cut short or damaged: ${messageOf(error)}`) : error;
  };
  const zip = await yauzl.openPromise(path, { lazyEntries: true, autoClose: false }).catch(refuse);
  const open = async (entry: Entry, label: string): Promise<ByteReader> => {
    const { compressionMethod, compressedSize } = entry;
    if (entry.isEncrypted() || (compressionMethod !== STORED && compressionMethod !== DEFLATED)) {
      throw new InputError(`${label} is encrypted, or compressed by a method other than deflate`);
    }
    const { fileDataStart: start } = await zip.readLocalFileHeaderPromise(entry, { minimal: true }).catch(refuse);
    const range = { start, end: start + compressedSize };
    const deflated = compressionMethod === DEFLATED;
    const chunks = deflated ? inflatedChunks(path, "raw", range) : fileChunks(path, range);
    return new ByteReader(verified(chunks, entry, label), compressedSize * (deflated ? MAX_DEFLATE_RATIO : 1), label);
  };
  const members: ZipMember[] = [];
  try {
    for await (const entry of zip.eachEntry()) {
      members.push({ name: entry.fileName, bytes: entry.uncompressedSize, open: (label) => open(entry, label) });
    }
  } catch (error) {
    zip.close();
    refuse(error as Error);
  }
  return { members, close: () => zip.close() };
}
