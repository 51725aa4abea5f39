// Version 1 of the file, little-endian throughout:
//   "KRONCKPT", uint32 version, uint32 length of the header
//   the header, as JSON: fingerprint, method, rows, columns, rank
//   V, then W, as row-major doubles
//   the SHA-256 of all that comes before
import { createHash, type Hash } from "node:crypto";
import { type FileHandle, open, stat } from "node:fs/promises";
import { endianness } from "node:os";
import { setImmediate as nextTurn } from "node:timers/promises";
import { denseMatrix, denseShape, rowSlices } from "../linalg/dense-matrix.js";
import { writeFileAtomically } from "../support/atomic-file.js";
import { InputError, messageOf } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { type FactorShape, factorShape } from "./factor-shape.js";
import { type DenseMatrix, type Factors, METHODS, type Method, type Problem, type RightHandSide } from "./types.js";

const MAGIC = "KRONCKPT";
const VERSION = 1;
const PREFIX_BYTES = 16;
const CHECKSUM_BYTES = 32;
const MAX_HEADER_BYTES = 4096;
const ENTRIES_PER_READ = 2 ** 17;
const MILLISECONDS_PER_TURN = 3;

export interface Checkpoint {
  readonly method: Method;
  readonly factors: Factors;
}

interface Header extends FactorShape {
  readonly fingerprint: string;
  readonly method: Method;
}

const bytesOf = (entries: Float64Array): Buffer => Buffer.from(entries.buffer, entries.byteOffset, entries.byteLength);

/** Converts between this machine's byte order and the file's, in place. */
const inFileOrder = (doubles: Buffer): Buffer => (endianness() === "LE" ? doubles : doubles.swap64());

/** A hash of a valid problem's sizes and numbers. Array types and strides do not change it. */
export async function problemFingerprint({ K, G, f, g }: Problem): Promise<string> {
  const parts: [string, RightHandSide][] = [
    ["The number of terms", [K.length, G.length]],
    ["f", f],
    ["g", g],
  ];
  for (const [side, matrices] of Object.entries({ K, G })) {
    for (const [term, { rows, columns, rowPointers, columnIndices, values }] of matrices.entries()) {
      for (const part of [[rows, columns], rowPointers, columnIndices, values]) parts.push([`${side}[${term}]`, part]);
    }
  }
  const hash = createHash("sha256");
  let turnStart = performance.now();
  for (const [name, part] of parts) {
    for (const entries of fingerprintSlices(part, name)) {
      hash.update(inFileOrder(bytesOf(entries)));
      if (performance.now() - turnStart < MILLISECONDS_PER_TURN) continue;
      await nextTurn();
      turnStart = performance.now();
    }
  }
  return hash.digest("hex");
}

function* fingerprintSlices(part: RightHandSide, name: string): Generator<Float64Array> {
  if ("shape" in part) {
    yield Float64Array.from(denseShape(part, name));
    for (const { entries } of rowSlices(part, name)) yield entries;
    return;
  }
  // A list of entries may be longer than a matrix may be tall, so it is not read as a column.
  yield Float64Array.of(part.length, 1);
  for (let from = 0; from < part.length; from += ENTRIES_PER_READ) {
    yield new Float64Array((part as number[]).slice(from, from + ENTRIES_PER_READ));
  }
}

/** Replaces the file atomically. The factors are read slice by slice, so they must not change meanwhile. */
export async function saveCheckpoint(
  path: string,
  { fingerprint, method, factors }: Checkpoint & { readonly fingerprint: string },
): Promise<void> {
  await writeFileAtomically(path, encode({ fingerprint, method, ...factorShape(factors) }, factors));
}

function* encode(header: Header, { V, W }: Factors): Generator<Uint8Array> {
  const hash = createHash("sha256");
  const hashed = (bytes: Buffer): Buffer => {
    hash.update(bytes);
    return bytes;
  };
  const json = Buffer.from(JSON.stringify(header));
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.write(MAGIC);
  prefix.writeUInt32LE(VERSION, 8);
  prefix.writeUInt32LE(json.length, 12);
  yield hashed(Buffer.concat([prefix, json]));
  for (const [name, matrix] of Object.entries({ V, W })) {
    for (const { entries } of rowSlices(matrix, name)) yield hashed(inFileOrder(bytesOf(entries)));
  }
  yield hash.digest();
}

/** Undefined when there is no file. A file that is damaged, too new or of another problem is an `InputError`. */
export async function loadCheckpoint(path: string, fingerprint: string): Promise<Checkpoint | undefined> {
  let file: FileHandle | undefined;
  try {
    if (!(await stat(path)).isFile()) throw new InputError(`The checkpoint ${path} is not a regular file`);
    file = await open(path, "r");
    const reader = new CheckpointReader(file, path);
    const header = await reader.header();
    const V = await reader.matrix(header.rows, header.rank);
    const W = await reader.matrix(header.columns, header.rank);
    await reader.checksum();
    if (header.fingerprint !== fingerprint) {
      throw new InputError(`The checkpoint ${path} belongs to another problem; give another path, or do not resume`);
    }
    return { method: header.method, factors: { V, W } };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") return undefined;
    if (code === undefined) throw error;
    throw new InputError(`Cannot read the checkpoint ${path}: ${messageOf(error)}`, { cause: error });
  } finally {
    await file?.close();
  }
}

class CheckpointReader {
  private readonly hash: Hash = createHash("sha256");

  constructor(
    private readonly file: FileHandle,
    private readonly path: string,
  ) {}

  /** Checks the header against the file's size, so that a false one allocates nothing. */
  async header(): Promise<Header> {
    const { size } = await this.file.stat();
    const prefix = await this.read(Buffer.alloc(Math.min(size, PREFIX_BYTES)));
    if (size < PREFIX_BYTES || prefix.toString("latin1", 0, 8) !== MAGIC) {
      throw new InputError(`${this.path} is not a kronsolve checkpoint`);
    }
    const version = prefix.readUInt32LE(8);
    if (version > VERSION) {
      throw new InputError(`The checkpoint ${this.path} has version ${version}; this kronsolve reads up to ${VERSION}`);
    }
    const headerBytes = prefix.readUInt32LE(12);
    const header =
      version === VERSION && headerBytes <= MAX_HEADER_BYTES
        ? parseHeader((await this.read(Buffer.alloc(headerBytes))).toString())
        : undefined;
    if (header === undefined) throw this.damaged("its header is not valid");
    const claimed = PREFIX_BYTES + headerBytes + 8 * (header.rows + header.columns) * header.rank + CHECKSUM_BYTES;
    if (claimed !== size) throw this.damaged(`its header claims ${claimed} bytes, but it holds ${size}`);
    const longer = Math.max(header.rows, header.columns);
    requireWithinLimit("dimension", Math.max(longer, header.rank), `${this.path}: the size of a factor`);
    requireWithinLimit("entries", longer * header.rank, `${this.path}: the number of entries in a factor`);
    return header;
  }

  async matrix(rows: number, columns: number): Promise<DenseMatrix> {
    const matrix = denseMatrix(rows, columns);
    for (let from = 0; from < matrix.size; from += ENTRIES_PER_READ) {
      const entries = matrix.data.subarray(from, from + ENTRIES_PER_READ);
      inFileOrder(await this.read(bytesOf(entries)));
      if (!entries.every(Number.isFinite)) throw this.damaged("a factor holds NaN or Infinity");
    }
    return matrix;
  }

  async checksum(): Promise<void> {
    const expected = this.hash.copy().digest();
    if (!expected.equals(await this.read(Buffer.alloc(CHECKSUM_BYTES)))) throw this.damaged("its checksum is wrong");
  }

  private async read(bytes: Buffer): Promise<Buffer> {
    for (let filled = 0; filled < bytes.length; ) {
      const { bytesRead } = await this.file.read(bytes, filled, bytes.length - filled, null);
      if (bytesRead === 0) throw this.damaged("it ends early");
      filled += bytesRead;
    }
    this.hash.update(bytes);
    return bytes;
  }

  private damaged(how: string): InputError {
    return new InputError(`The checkpoint ${this.path} is damaged: ${how}`);
  }
}

function parseHeader(json: string): Header | undefined {
  try {
    const header = JSON.parse(json) as Header;
    const hasSizes = [header.rows, header.columns, header.rank].every((size) => Number.isInteger(size) && size >= 0);
    return hasSizes && typeof header.fingerprint === "string" && METHODS.includes(header.method) ? header : undefined;
  } catch {
    return undefined;
  }
}
