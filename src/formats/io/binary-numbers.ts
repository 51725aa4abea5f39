import { endianness } from "node:os";
import type { DenseMatrix } from "../../solver/types.js";
import type { ByteReader } from "./byte-reader.js";

const ARRAYS = {
  i1: Int8Array,
  u1: Uint8Array,
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  u4: Uint32Array,
  i8: BigInt64Array,
  u8: BigUint64Array,
  f4: Float32Array,
  f8: Float64Array,
};

/** As NumPy spells it: signed, unsigned or floating, then the bytes. */
export type NumberType = keyof typeof ARRAYS;

export function isNumberType(code: string): code is NumberType {
  return Object.hasOwn(ARRAYS, code);
}

export function widthOf(type: NumberType): number {
  return ARRAYS[type].BYTES_PER_ELEMENT;
}

function swapIfForeign(bytes: Buffer, width: number, littleEndian: boolean): Buffer {
  if (width === 1 || littleEndian === (endianness() === "LE")) return bytes;
  return width === 2 ? bytes.swap16() : width === 4 ? bytes.swap32() : bytes.swap64();
}

/** Takes over `bytes`, which must be aligned for `type`. */
export function decodeNumbers(bytes: Buffer, type: NumberType, littleEndian: boolean): ArrayLike<number> {
  swapIfForeign(bytes, widthOf(type), littleEndian);
  const array = new ARRAYS[type](bytes.buffer as ArrayBuffer, bytes.byteOffset, bytes.length / widthOf(type));
  if (!(array instanceof BigInt64Array || array instanceof BigUint64Array)) return array;
  const doubles = new Float64Array(array.buffer, array.byteOffset, array.length);
  for (let at = 0; at < array.length; at++) doubles[at] = Number(array[at]);
  return doubles;
}

export async function readNumbers(
  reader: ByteReader,
  type: NumberType,
  count: number,
  littleEndian: boolean,
): Promise<ArrayLike<number>> {
  return decodeNumbers(await reader.read(count * widthOf(type)), type, littleEndian);
}

export function littleEndianBytes(array: Float64Array | Int32Array | Uint32Array): Buffer {
  const bytes = Buffer.from(array.buffer, array.byteOffset, array.byteLength);
  return endianness() === "LE" ? bytes : swapIfForeign(Buffer.from(bytes), array.BYTES_PER_ELEMENT, true);
}

/** The entries of a matrix or vector, row by row as little-endian doubles, a piece at a time. */
export function* rowMajorBytes(matrix: DenseMatrix): Generator<Buffer> {
  const [rows, columns = 1] = matrix.shape;
  const { data, offset } = matrix;
  const [down, across = 0] = matrix.stride;
  const rowsPerPiece = Math.ceil(2 ** 16 / columns);
  for (let first = 0; first < rows && columns > 0; first += rowsPerPiece) {
    const last = Math.min(first + rowsPerPiece, rows);
    if (down === columns && across === 1) {
      yield littleEndianBytes(data.subarray(offset + first * columns, offset + last * columns));
      continue;
    }
    const piece = new Float64Array((last - first) * columns);
    for (let row = first, at = 0; row < last; row++) {
      for (let column = 0; column < columns; column++) piece[at++] = data[offset + row * down + column * across];
    }
    yield littleEndianBytes(piece);
  }
}
