import { requireWithinLimit } from "../../support/limits.js";
import { type Container, describeShape, type Variable } from "../container.js";
import { ByteReader } from "../io/byte-reader.js";
import { fileChunks, readRange } from "../io/file-chunks.js";
import { inflatedChunks, MAX_DEFLATE_RATIO } from "../io/inflate.js";
import { cutShort, damaged } from "../io/read-errors.js";
import { elementCount, type Stored } from "../stored.js";
import { type ArrayHeader, readArray, readArrayHeader, readFieldNames, readInnerHeader } from "./v5-arrays.js";
import { CLASS, ELEMENT, Elements, MAT5_HEADER_BYTES, parseTag, TAG_BYTES } from "./v5-tags.js";

/** Where a variable lies in its file. */
interface Extent {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly compressed: boolean;
  readonly littleEndian: boolean;
}

function withVariable<Result>(
  { path, start, end, compressed, littleEndian }: Extent,
  label: string,
  parse: (elements: Elements, header: ArrayHeader) => Promise<Result> | Result,
): Promise<Result> {
  const chunks = compressed
    ? inflatedChunks(path, "zlib", { start: start + TAG_BYTES, end })
    : fileChunks(path, { start, end });
  return new ByteReader(chunks, (end - start) * (compressed ? MAX_DEFLATE_RATIO : 1), label).use(async (reader) => {
    const elements = new Elements(reader, littleEndian);
    const { type, bytes } = await elements.tag();
    if (type !== ELEMENT.matrix) throw damaged(label, `no variable starts at byte ${start}`);
    elements.end = TAG_BYTES + bytes;
    return parse(elements, await readArrayHeader(elements));
  });
}

/** Reads on to the end, where the checksum is; only padding may be left before it. */
async function requireEnd({ reader }: Elements): Promise<void> {
  for (let left = 2 * TAG_BYTES; !(await reader.atEnd()); left--) {
    if (left === 0) throw damaged(reader.label, "it holds more data than its sizes need");
    await reader.skip(1);
  }
}

function kindOf({ arrayClass, shape, unreadable }: ArrayHeader): Variable["kind"] {
  if (arrayClass === CLASS.struct && elementCount(shape) === 1) return "struct";
  return unreadable !== undefined ? "other" : arrayClass === CLASS.cell ? "cell" : "matrix";
}

/** A variable that takes `bytes`, or one of its fields, whose tag lies at `offset` once inflated. */
function variableAt(extent: Extent, name: string, header: ArrayHeader, bytes: number, offset = 0): Variable {
  const label = `${extent.path}: ${name}`;
  const kind = kindOf(header);
  const afterHeader = <Result>(parse: (elements: Elements, header: ArrayHeader) => Promise<Result>): Promise<Result> =>
    withVariable(extent, label, async (elements, outer) => {
      if (offset === 0) return parse(elements, outer);
      await elements.skipTo(offset);
      return parse(elements, (await readInnerHeader(elements)).header);
    });
  const readValue = async (elements: Elements, own: ArrayHeader): Promise<Stored> => {
    const value = await readArray(elements, own);
    if (offset === 0 && value.kind !== "other") await requireEnd(elements);
    return value;
  };
  // Listing passes over the whole struct, which checks its checksum for the fields that are read later.
  const listFields = async (elements: Elements): Promise<Variable[]> => {
    requireWithinLimit("decompressedBytes", bytes, `${label}: the decompressed size in bytes`);
    const fields: Variable[] = [];
    for (const field of await readFieldNames(elements)) {
      const start = elements.position;
      const { header: inner, end } = await readInnerHeader(elements);
      fields.push(variableAt(extent, `${name}.${field}`, inner, end - start, start));
      await elements.skipTo(end);
    }
    if (offset === 0) await requireEnd(elements);
    return fields;
  };
  return {
    name,
    label,
    kind,
    describe: () => header.unreadable ?? describeShape(header.shape, kind),
    fields: kind === "struct" ? () => afterHeader(listFields) : undefined,
    claimedBytes: () => bytes,
    read: () => afterHeader(readValue),
  };
}

/** Lists the variables by their headers alone, so those that nobody reads are never inflated. */
export async function openMat5(path: string, size: number, littleEndian: boolean): Promise<Container> {
  const variables: Variable[] = [];
  for (let start = MAT5_HEADER_BYTES; start < size; ) {
    const tag = await readRange(path, start, TAG_BYTES);
    if (tag.length < TAG_BYTES) throw cutShort(path);
    const { type, bytes } = parseTag(tag, littleEndian);
    const extent = {
      path,
      start,
      end: start + TAG_BYTES + bytes,
      compressed: type === ELEMENT.compressed,
      littleEndian,
    };
    if (extent.end > size) throw cutShort(path);
    const variable = await withVariable(extent, path, ({ end }, header) =>
      variableAt(extent, header.name, header, end),
    );
    // The nameless one is MATLAB's store for the insides of objects.
    if (variable.name !== "") variables.push(variable);
    start = extent.end;
  }
  return { path, variables };
}
