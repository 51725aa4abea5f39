import { LIMITS, requireWithinLimit } from "../../support/limits.js";
import { damaged } from "../io/read-errors.js";
import { elementCount, other, requireShapeWithinLimits, type Stored } from "../stored.js";
import { CellCount } from "./cells.js";
import { CLASS, ELEMENT, type Elements } from "./v5-tags.js";

const COMPLEX_FLAG = 0x800;
const LOGICAL_FLAG = 0x200;
const MAX_DIMENSIONS = 1024;
const MAX_NAME_BYTES = 4096;
const MAX_FIELD_NAMES_BYTES = 2 ** 20;
/** `spalloc` may reserve more entries than a small matrix has places. */
const SPARE_ENTRIES = 2 ** 20;

const UNREADABLE: Readonly<Record<number, string>> = {
  2: "a struct",
  3: "an object",
  4: "text",
  16: "a function handle",
  17: "an object",
};

export interface ArrayHeader {
  readonly name: string;
  readonly arrayClass: number;
  readonly logical: boolean;
  readonly shape: readonly number[];
  /** What it is, if it is not real numbers or a cell array. */
  readonly unreadable?: string;
}

function describeUnreadable(arrayClass: number, flags: number): string | undefined {
  const numeric = arrayClass >= CLASS.sparse && arrayClass <= CLASS.uint64;
  if (numeric) return flags & COMPLEX_FLAG ? "complex" : undefined;
  return arrayClass === CLASS.cell ? undefined : (UNREADABLE[arrayClass] ?? `of the unknown class ${arrayClass}`);
}

export async function readArrayHeader(elements: Elements): Promise<ArrayHeader> {
  const flags = (await elements.numbers("flags", 2, 2))[0];
  const arrayClass = flags & 0xff;
  const shape = arrayClass === CLASS.opaque ? [] : Array.from(await elements.numbers("dimensions", 1, MAX_DIMENSIONS));
  const name = Buffer.from(Array.from(await elements.numbers("letters of its name", 0, MAX_NAME_BYTES))).toString();
  const logical = (flags & LOGICAL_FLAG) !== 0;
  const isStructArray = arrayClass === CLASS.struct && elementCount(shape) !== 1;
  const unreadable = isStructArray ? "an array of structs" : describeUnreadable(arrayClass, flags);
  return { name, arrayClass, logical, shape, unreadable };
}

/** The names that follow the header of a struct. Its fields come next, in that order. */
export async function readFieldNames(elements: Elements): Promise<string[]> {
  const [width] = Array.from(await elements.numbers("lengths of field names", 1, 1));
  const letters = Buffer.from(Array.from(await elements.numbers("letters of field names", 0, MAX_FIELD_NAMES_BYTES)));
  if (letters.length === 0) return [];
  if (!(width >= 1 && Number.isInteger(width) && letters.length % width === 0)) {
    throw damaged(elements.reader.label, "its field names do not match their length");
  }
  requireWithinLimit("terms", letters.length / width, `${elements.reader.label}: the number of fields`);
  return Array.from(
    { length: letters.length / width },
    (_, at) => letters.toString("utf8", at * width, (at + 1) * width).split("\0")[0],
  );
}

async function readSparse(elements: Elements, { shape, logical }: ArrayHeader): Promise<Stored> {
  const { label } = elements.reader;
  if (shape.length !== 2) throw damaged(label, `it is sparse with ${shape.length} dimensions`);
  const most = Math.min(elementCount(shape) + SPARE_ENTRIES, LIMITS.entries);
  const indices = await elements.numbers("row indices", 0, most);
  const pointers = await elements.numbers("column pointers", shape[1] + 1, shape[1] + 1);
  const count = pointers[shape[1]];
  if (!(count >= 0 && count <= indices.length))
    throw damaged(label, `it claims ${count} entries and has ${indices.length}`);
  const values = await elements.numbers("values", count, Math.max(indices.length, 1), logical);
  const used = (array: ArrayLike<number>) => (array as Float64Array).subarray(0, count);
  return { kind: "csc", shape, pointers, indices: used(indices), values: used(values) };
}

/** MATLAB saves `[]` within a cell or a struct as a bare tag. */
const BARE: ArrayHeader = { name: "", arrayClass: CLASS.double, logical: false, shape: [0, 0] };

/** The header of the next cell or field, and where that ends. */
export async function readInnerHeader(elements: Elements): Promise<{ header: ArrayHeader; end: number }> {
  const { type, bytes } = await elements.tag();
  if (type !== ELEMENT.matrix) throw damaged(elements.reader.label, "one of its parts is not an array");
  const end = elements.position + bytes;
  return { header: bytes === 0 ? BARE : await readArrayHeader(elements), end };
}

async function readCellItem(elements: Elements, cells: CellCount, depth: number): Promise<Stored> {
  const { header, end } = await readInnerHeader(elements);
  const item = await readArray(elements, header, cells, depth);
  if (item.kind === "other") await elements.skipTo(end);
  return item;
}

/** Reads what follows `header`. Of an unreadable array it reads nothing. */
export async function readArray(
  elements: Elements,
  header: ArrayHeader,
  cells = new CellCount(elements.reader.label),
  depth = 0,
): Promise<Stored> {
  const { arrayClass, shape, unreadable } = header;
  if (unreadable !== undefined) return other(unreadable);
  if (header === BARE) return { kind: "dense", shape, columnMajor: true, values: [] };
  const count = elementCount(shape);
  requireShapeWithinLimits(shape, arrayClass === CLASS.sparse ? 0 : count, elements.reader.label);
  if (arrayClass === CLASS.sparse) return readSparse(elements, header);
  if (arrayClass !== CLASS.cell) {
    return { kind: "dense", shape, columnMajor: true, values: await elements.numbers("values", count, count) };
  }
  cells.enter(count, depth + 1);
  const items: Stored[] = [];
  while (items.length < count) items.push(await readCellItem(elements, cells, depth + 1));
  return { kind: "cell", shape, items };
}
