import { type CsrMatrix, transposeCsr } from "../../linalg/csr.js";
import { denseMatrix } from "../../linalg/dense-matrix.js";
import type { DenseMatrix } from "../../solver/types.js";
import { LimitError } from "../../support/errors.js";
import { littleEndianBytes, rowMajorBytes } from "../io/binary-numbers.js";
import { isTerms, type Saved } from "../saved.js";
import type { Notes } from "../stored.js";
import { CLASS, ELEMENT, MAT5_HEADER_BYTES, padding, TAG_BYTES } from "./v5-tags.js";

/** The tag could count to 4 GiB, but MATLAB loads no variable of 2 GiB or more from a version 5 file. */
const MAX_VARIABLE_BYTES = 2 ** 31 - 1;

/** Bytes whose number is known before they are made, since a tag comes first. */
interface Piece {
  readonly bytes: number;
  chunks(): Iterable<Buffer>;
}

function element(type: number, parts: readonly Piece[]): Piece {
  const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
  return {
    bytes: TAG_BYTES + bytes + padding(bytes),
    *chunks() {
      yield littleEndianBytes(Uint32Array.of(type, bytes));
      for (const part of parts) yield* part.chunks();
      yield Buffer.alloc(padding(bytes));
    },
  };
}

function plain(type: number, data: Buffer): Piece {
  return element(type, [{ bytes: data.length, chunks: () => [data] }]);
}

function array(name: string, arrayClass: number, shape: readonly number[], contents: Piece[], capacity = 0): Piece {
  return element(ELEMENT.matrix, [
    plain(ELEMENT.uint32, littleEndianBytes(Uint32Array.of(arrayClass, capacity))),
    plain(ELEMENT.int32, littleEndianBytes(Int32Array.from(shape))),
    plain(ELEMENT.int8, Buffer.from(name)),
    ...contents,
  ]);
}

function denseArray(name: string, matrix: DenseMatrix): Piece {
  const values = { bytes: 8 * matrix.size, chunks: () => rowMajorBytes(matrix.transpose(1, 0)) };
  return array(name, CLASS.double, matrix.shape, [element(ELEMENT.double, [values])]);
}

function sparseArray(matrix: CsrMatrix): Piece {
  const byColumns = transposeCsr(matrix);
  const contents = [
    plain(ELEMENT.int32, littleEndianBytes(byColumns.columnIndices)),
    plain(ELEMENT.int32, littleEndianBytes(byColumns.rowPointers)),
    plain(ELEMENT.double, littleEndianBytes(byColumns.values)),
  ];
  // MATLAB refuses a capacity of 0.
  return array("", CLASS.sparse, [matrix.rows, matrix.columns], contents, Math.max(byColumns.values.length, 1));
}

function fileHeader(): Buffer {
  const header = Buffer.alloc(MAT5_HEADER_BYTES);
  header.write("MATLAB 5.0 MAT-file, written by kronsolve".padEnd(116));
  header.write("\x00\x01IM", MAT5_HEADER_BYTES - 4, "latin1");
  return header;
}

/** An uncompressed version 5 file, which MATLAB, Octave and SciPy all load. Terms become a cell row. */
export function* matBytes(variables: Saved, notes: Notes, path: string): Generator<Buffer> {
  const scalars = [...notes].map(([name, value]) => [name, denseMatrix(1, 1, Float64Array.of(value))] as const);
  const pieces = [...Object.entries(variables), ...scalars].map(([name, value]) => {
    const piece = isTerms(value)
      ? array(name, CLASS.cell, [1, value.length], value.map(sparseArray))
      : denseArray(name, value);
    if (piece.bytes <= MAX_VARIABLE_BYTES) return piece;
    throw new LimitError(
      `Cannot write ${path}: ${name} takes ${piece.bytes} bytes, past the 2 GiB of a variable in a version 5 MAT-file; use .npz`,
    );
  });
  yield fileHeader();
  for (const piece of pieces) yield* piece.chunks();
}
