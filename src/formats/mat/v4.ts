import { type Container, describeShape, type Variable } from "../container.js";
import { type NumberType, readNumbers, widthOf } from "../io/binary-numbers.js";
import { ByteReader } from "../io/byte-reader.js";
import { fileChunks, readRange } from "../io/file-chunks.js";
import { cutShort, damaged } from "../io/read-errors.js";
import { other, requireShapeWithinLimits, type Stored } from "../stored.js";

const HEADER_BYTES = 20;
const MAX_NAME_BYTES = 4096;
const PRECISIONS: readonly NumberType[] = ["f8", "f4", "i4", "i2", "u2", "u1"];
const FORMS = ["dense", "text", "sparse"] as const;

interface Header {
  readonly littleEndian: boolean;
  readonly type: NumberType;
  readonly form: (typeof FORMS)[number];
  readonly rows: number;
  readonly columns: number;
  readonly complex: boolean;
  readonly nameBytes: number;
}

/** Five integers. The decimal digits of the first are the byte order, a zero, the precision and the form. */
function parseHeader(bytes: Buffer): Header | undefined {
  if (bytes.length < HEADER_BYTES) return undefined;
  const littleEndian = bytes.readUInt32LE(0) < 1000;
  const [code, rows, columns, complex, nameBytes] = [0, 4, 8, 12, 16].map((at) =>
    littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at),
  );
  const digits = littleEndian ? code : code - 1000;
  const type = PRECISIONS[Math.floor(digits / 10)];
  const form = FORMS[digits % 10];
  if (type === undefined || form === undefined || complex > 1 || nameBytes < 1 || nameBytes > MAX_NAME_BYTES)
    return undefined;
  return { littleEndian, type, form, rows, columns, complex: complex === 1, nameBytes };
}

export function startsLikeMat4(start: Buffer): boolean {
  return parseHeader(start) !== undefined;
}

async function readValue(reader: ByteReader, header: Header): Promise<Stored> {
  const { form, rows, columns } = header;
  if (form === "text") return other("text");
  if (header.complex || (form === "sparse" && columns === 4)) return other("complex");
  requireShapeWithinLimits(form === "dense" ? [rows, columns] : [], rows * columns, reader.label);
  const values = await readNumbers(reader, header.type, rows * columns, header.littleEndian);
  if (form === "dense") return { kind: "dense", shape: [rows, columns], columnMajor: true, values };
  // A table of row, column and value, counted from 1, whose last line holds the shape.
  if (columns !== 3 || rows === 0) throw damaged(reader.label, "its table of entries has the wrong shape");
  const shape = [values[rows - 1], values[2 * rows - 1]];
  requireShapeWithinLimits(shape, rows - 1, reader.label);
  const column = (index: number, shift: number): Float64Array =>
    Float64Array.from({ length: rows - 1 }, (_, at) => values[index * rows + at] - shift);
  return { kind: "sparse", shape, rowIndices: column(0, 1), columnIndices: column(1, 1), values: column(2, 0) };
}

export async function openMat4(path: string, size: number): Promise<Container> {
  const variables: Variable[] = [];
  for (let position = 0; position < size; ) {
    const head = await readRange(path, position, HEADER_BYTES + MAX_NAME_BYTES);
    if (head.length < HEADER_BYTES) throw cutShort(path);
    const header = parseHeader(head);
    if (header === undefined) throw damaged(path, `no variable starts at byte ${position}`);
    const [name] = head.toString("latin1", HEADER_BYTES, HEADER_BYTES + header.nameBytes).split("\0");
    const label = `${path}: ${name}`;
    const start = position + HEADER_BYTES + header.nameBytes;
    const bytes =
      header.rows * header.columns * widthOf(header.type) * (header.complex && header.form !== "sparse" ? 2 : 1);
    position = start + bytes;
    if (position > size) throw cutShort(path);
    const kind = header.form === "text" || header.complex ? "other" : "matrix";
    const read = () =>
      new ByteReader(fileChunks(path, { start }), bytes, label).use((reader) => readValue(reader, header));
    const describe = (): string => {
      if (kind === "other") return header.complex ? "complex" : "text";
      // A sparse matrix has its shape at its very end.
      return header.form === "sparse" ? "sparse" : describeShape([header.rows, header.columns]);
    };
    variables.push({ name, label, kind, describe, claimedBytes: () => bytes, read });
  }
  return { path, variables };
}
