import { InputError } from "../../support/errors.js";
import { describeShape } from "../container.js";
import { damaged } from "../io/read-errors.js";
import type { ZipMember } from "../io/zip.js";
import { elementCount, other, requireShapeWithinLimits, type Stored, type StoredDense } from "../stored.js";
import { readNpy, readNpyHeader } from "./npy.js";

/** Room for an array's header, and for the unused entries that SciPy may leave at its end. */
const SLACK_BYTES = 2 ** 20;

/** The arrays that `scipy.sparse.save_npz` writes for one matrix. */
class Parts {
  constructor(
    private readonly members: ReadonlyMap<string, ZipMember>,
    readonly label: string,
  ) {}

  has(name: string): boolean {
    return this.members.has(name);
  }

  async format(): Promise<string> {
    const member = this.member("format", 0);
    return (await member.open(`${this.label}: format`)).use(async (reader) => {
      await readNpyHeader(reader);
      const text = await reader.read(Math.max(member.bytes - reader.position, 0));
      return text.toString("latin1").replace(/\W/g, "").slice(0, 16);
    });
  }

  /** Reads an array that can need no more than `most` numbers. */
  async array(name: string, most = Number.POSITIVE_INFINITY): Promise<StoredDense> {
    const member = this.member(name, most);
    const array = await (await member.open(`${this.label}: ${name}`)).use((reader) => readNpy(reader, member.bytes));
    if (array.kind === "dense") return array;
    throw new InputError(`${this.label} is ${array.description}, where a real matrix is needed`);
  }

  private member(name: string, most: number): ZipMember {
    const member = this.members.get(name);
    if (member === undefined) throw damaged(this.label, `it lacks the array "${name}" of a sparse matrix`);
    if (member.bytes <= 8 * most + SLACK_BYTES) return member;
    throw damaged(this.label, `its array "${name}" claims ${member.bytes} bytes, more than the matrix can need`);
  }
}

function elementAt({ shape, columnMajor, values }: StoredDense, ...position: number[]): number {
  let offset = 0;
  for (let step = 0; step < position.length; step++) {
    const axis = columnMajor ? position.length - 1 - step : step;
    offset = offset * shape[axis] + position[axis];
  }
  return values[offset];
}

async function readCompressed(parts: Parts, kind: "csr" | "csc", shape: number[]): Promise<Stored> {
  const pointers = (await parts.array("indptr", Math.max(...shape) + 1)).values;
  const count = pointers[pointers.length - 1] ?? 0;
  const used = async (name: string) => ((await parts.array(name, count)).values as Float64Array).subarray(0, count);
  return { kind, shape, pointers, indices: await used("indices"), values: await used("data") };
}

async function readCoordinates(parts: Parts, shape: number[]): Promise<Stored> {
  // Assembly leaves duplicates, but not hundreds for every position.
  const { values } = await parts.array("data", 256 * elementCount(shape));
  const indices = async (name: string) => (await parts.array(name, values.length)).values;
  return { kind: "sparse", shape, rowIndices: await indices("row"), columnIndices: await indices("col"), values };
}

/** A one-dimensional array, as a column. SciPy keeps it as one row of CSR, or as COO with a single row of `coords`. */
async function readVector(parts: Parts, format: string, size: number): Promise<Stored> {
  const shape = [size, 1];
  requireShapeWithinLimits(shape, 0, parts.label);
  if (format === "csr") return readCompressed(parts, "csc", shape);
  if (format !== "coo") return other(`a one-dimensional sparse array in the format "${format}"`);
  const { values } = await parts.array("data", 256 * size);
  const rowIndices = (await parts.array(parts.has("coords") ? "coords" : "col", values.length)).values;
  return { kind: "sparse", shape, rowIndices, columnIndices: new Int32Array(values.length), values };
}

/** Triplets from `visit`, which calls `add` at most `capacity` times. Zeros that only pad the storage are left out. */
function collect(
  shape: number[],
  capacity: number,
  visit: (add: (row: number, column: number, value: number) => void) => void,
): Stored {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map(() => new Float64Array(capacity));
  let count = 0;
  visit((row, column, value) => {
    if (value === 0) return;
    rowIndices[count] = row;
    columnIndices[count] = column;
    values[count++] = value;
  });
  const used = (array: Float64Array): Float64Array => array.subarray(0, count);
  return {
    kind: "sparse",
    shape,
    rowIndices: used(rowIndices),
    columnIndices: used(columnIndices),
    values: used(values),
  };
}

async function readDiagonals(parts: Parts, shape: number[]): Promise<Stored> {
  const [rows, columns] = shape;
  const offsets = (await parts.array("offsets", rows + columns)).values;
  const data = await parts.array("data", offsets.length * Math.max(rows, columns));
  if (data.shape.length !== 2 || data.shape[0] !== offsets.length) {
    throw damaged(parts.label, "its diagonals do not match their offsets");
  }
  return collect(shape, data.values.length, (add) => {
    for (let diagonal = 0; diagonal < offsets.length; diagonal++) {
      const offset = offsets[diagonal];
      const end = Math.min(columns, data.shape[1], rows + offset);
      for (let column = Math.max(0, offset); column < end; column++) {
        add(column - offset, column, elementAt(data, diagonal, column));
      }
    }
  });
}

async function readBlocks(parts: Parts, shape: number[]): Promise<Stored> {
  const pointers = (await parts.array("indptr", shape[0] + 1)).values;
  const count = pointers[pointers.length - 1];
  const indices = (await parts.array("indices", count)).values;
  const data = await parts.array("data", elementCount(shape));
  const [blocks, height, width] = data.shape;
  const ordered = pointers[0] === 0 && Array.from(pointers).every((end, row) => row === 0 || end >= pointers[row - 1]);
  if (data.shape.length !== 3 || !ordered || count > blocks || (pointers.length - 1) * height !== shape[0]) {
    throw damaged(parts.label, "its blocks do not match their pointers");
  }
  return collect(shape, data.values.length, (add) => {
    for (let blockRow = 0; blockRow + 1 < pointers.length; blockRow++) {
      for (let block = pointers[blockRow]; block < pointers[blockRow + 1]; block++) {
        for (let at = 0; at < height * width; at++) {
          const [row, column] = [Math.floor(at / width), at % width];
          add(blockRow * height + row, indices[block] * width + column, elementAt(data, block, row, column));
        }
      }
    }
  });
}

export async function describeSparse(members: ReadonlyMap<string, ZipMember>, label: string): Promise<string> {
  return describeShape(Array.from((await new Parts(members, label).array("shape", 2)).values));
}

/** Reads a matrix in any of the five layouts that SciPy saves. */
export async function readSparse(members: ReadonlyMap<string, ZipMember>, label: string): Promise<Stored> {
  const parts = new Parts(members, label);
  const format = await parts.format();
  const shape = Array.from((await parts.array("shape", 2)).values);
  if (shape.length === 1) return readVector(parts, format, shape[0]);
  if (shape.length !== 2) return other(`a sparse array of ${shape.length} dimensions`);
  requireShapeWithinLimits(shape, 0, label);
  if (format === "csr" || format === "csc") return readCompressed(parts, format, shape);
  if (format === "coo") return readCoordinates(parts, shape);
  if (format === "dia") return readDiagonals(parts, shape);
  return format === "bsr" ? readBlocks(parts, shape) : other(`in the unknown sparse format "${format}"`);
}
