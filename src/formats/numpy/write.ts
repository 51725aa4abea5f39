import { createRequire } from "node:module";
import { Readable } from "node:stream";
import type { CsrMatrix } from "../../linalg/csr.js";
import type { DenseMatrix } from "../../solver/types.js";
import { littleEndianBytes, rowMajorBytes } from "../io/binary-numbers.js";
import { isTerms, type Saved } from "../saved.js";
import type { Notes } from "../stored.js";
import { NPY_MAGIC } from "./npy.js";

// `import` would first scan the package for its exports, which a small solve notices.
const yazl: typeof import("yazl") = createRequire(import.meta.url)("yazl");

type Member = readonly [name: string, bytes: Iterable<Buffer>];

const ALIGNMENT = 64;
/** A fixed date, so that the same numbers give the same bytes. */
const MEMBER_OPTIONS = { compress: false, mtime: new Date(1980, 0, 1), forceDosTimestamp: true };

function header(type: string, shape: readonly number[]): Buffer {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(", ");
  const text = `{'descr': '${type}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const preambleBytes = NPY_MAGIC.length + 4;
  const length = Math.ceil((preambleBytes + text.length + 1) / ALIGNMENT) * ALIGNMENT - preambleBytes;
  return Buffer.concat([
    NPY_MAGIC,
    Buffer.of(1, 0, length & 255, length >> 8),
    Buffer.from(`${text.padEnd(length - 1)}\n`),
  ]);
}

export function* npyBytes(matrix: DenseMatrix): Generator<Buffer> {
  yield header("<f8", matrix.shape);
  yield* rowMajorBytes(matrix);
}

function list(array: Float64Array | Int32Array): Buffer[] {
  return [header(array instanceof Int32Array ? "<i4" : "<f8", [array.length]), littleEndianBytes(array)];
}

function noteMembers(notes: Notes): Member[] {
  return [...notes].map(([name, value]) => [name, [header("<f8", []), littleEndianBytes(Float64Array.of(value))]]);
}

function sparseMembers(prefix: string, { rows, columns, rowPointers, columnIndices, values }: CsrMatrix): Member[] {
  return [
    [`${prefix}format`, [header("|S3", []), Buffer.from("csr")]],
    [`${prefix}shape`, list(Int32Array.of(rows, columns))],
    [`${prefix}indptr`, list(rowPointers)],
    [`${prefix}indices`, list(columnIndices)],
    [`${prefix}data`, list(values)],
  ];
}

function zipped(members: readonly Member[]): AsyncIterable<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [name, bytes] of members) {
    zip.addReadStreamLazy(`${name}.npy`, MEMBER_OPTIONS, (deliver) =>
      deliver(null, Readable.from(bytes, { objectMode: false })),
    );
  }
  zip.end();
  return zip.outputStream as Readable;
}

/** One matrix as `scipy.sparse.load_npz` reads it. */
export function sparseNpzBytes(matrix: CsrMatrix, notes: Notes): AsyncIterable<Buffer> {
  return zipped([...noteMembers(notes), ...sparseMembers("", matrix)]);
}

/** Dense variables as `numpy.load` reads them; term 3 of `K` is SciPy's arrays under `K3/`. */
export function archiveBytes(variables: Saved, notes: Notes): AsyncIterable<Buffer> {
  const members = Object.entries(variables).flatMap(([name, value]): Member[] =>
    isTerms(value) ? value.flatMap((term, at) => sparseMembers(`${name}${at}/`, term)) : [[name, npyBytes(value)]],
  );
  return zipped([...noteMembers(notes), ...members]);
}
