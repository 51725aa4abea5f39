import { stat } from "node:fs/promises";
import { describeShape } from "../container.js";
import { isNumberType, readNumbers, widthOf } from "../io/binary-numbers.js";
import { ByteReader } from "../io/byte-reader.js";
import { fileChunks } from "../io/file-chunks.js";
import { cutShort, damaged } from "../io/read-errors.js";
import { elementCount, other, requireShapeWithinLimits, type StoredDense, type StoredOther } from "../stored.js";

export const NPY_MAGIC = Buffer.from("\x93NUMPY", "latin1");
const MAX_HEADER_BYTES = 2 ** 16;

const UNREADABLE: Readonly<Record<string, string>> = {
  c: "complex",
  O: "a pickled Python object (save a sparse matrix with scipy.sparse.save_npz)",
  S: "text",
  U: "text",
  V: "a structured array",
};

export interface NpyHeader {
  /** Such as `f8`. */
  readonly type: string;
  readonly littleEndian: boolean;
  readonly columnMajor: boolean;
  readonly shape: readonly number[];
}

export async function readNpyHeader(reader: ByteReader): Promise<NpyHeader> {
  const start = await reader.read(8);
  if (!start.subarray(0, 6).equals(NPY_MAGIC)) throw damaged(reader.label, "it does not start like an .npy file");
  if (start[6] < 1 || start[6] > 3) throw damaged(reader.label, `it claims .npy version ${start[6]}`);
  const width = start[6] === 1 ? 2 : 4;
  const length = (await reader.read(width)).readUIntLE(0, width);
  if (length > MAX_HEADER_BYTES) throw damaged(reader.label, `it claims a header of ${length} bytes`);
  const text = (await reader.read(length)).toString("latin1").replace(/\s/g, "").replaceAll('"', "'");
  const type = /'descr':(?:'([<>|=]?)(\w[\w[\]]{0,15})'|\[)/.exec(text);
  const order = /'fortran_order':(True|False)/.exec(text);
  const shape = /'shape':\(((?:\d+L?,){0,64}(?:\d+L?)?)\)/.exec(text);
  if (type === null || order === null || shape === null) throw damaged(reader.label, "its header makes no sense");
  return {
    type: type[2] ?? "V",
    littleEndian: type[1] !== ">",
    columnMajor: order[1] === "True",
    shape: (shape[1].match(/\d+/g) ?? []).map(Number),
  };
}

export async function describeNpy(reader: ByteReader): Promise<string> {
  const { type, shape } = await readNpyHeader(reader);
  return type[0] === "O" ? "pickled" : (UNREADABLE[type[0]] ?? describeShape(shape));
}

/** Reads one array that takes exactly `bytes`, and inflates none of it if its header disagrees. */
export async function readNpy(reader: ByteReader, bytes: number): Promise<StoredDense | StoredOther> {
  const { shape, columnMajor, littleEndian, ...header } = await readNpyHeader(reader);
  const type = header.type === "b1" ? "u1" : header.type;
  if (!isNumberType(type)) return other(UNREADABLE[type[0]] ?? `an array of the NumPy type ${type}`);
  const count = elementCount(shape);
  // One axis may be the entries of a sparse matrix, which have the larger limit.
  requireShapeWithinLimits(shape.length === 1 ? [] : shape, count, reader.label);
  const surplus = bytes - reader.position - count * widthOf(type);
  if (surplus < 0) throw cutShort(reader.label);
  if (surplus > 0) throw damaged(reader.label, `it has ${surplus} bytes more than its shape (${shape}) needs`);
  const values = await readNumbers(reader, type, count, littleEndian);
  await reader.atEnd();
  return { kind: "dense", shape, columnMajor, values };
}

/** Runs `readNpy` or `describeNpy` on a file. */
export async function withNpyFile<Result>(
  path: string,
  parse: (reader: ByteReader, bytes: number) => Promise<Result>,
): Promise<Result> {
  const { size } = await stat(path);
  return new ByteReader(fileChunks(path), size, path).use((reader) => parse(reader, size));
}
