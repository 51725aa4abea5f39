import type { Container, Variable } from "../container.js";
import { ByteReader } from "../io/byte-reader.js";
import { fileChunks, readRange } from "../io/file-chunks.js";
import { inflatedChunks, MAX_DEFLATE_RATIO } from "../io/inflate.js";
import { cutShort, damaged } from "../io/read-errors.js";
import type { Stored } from "../stored.js";
import { type ArrayHeader, readArray, readArrayHeader } from "./v5-arrays.js";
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
async function readWhole(elements: Elements, header: ArrayHeader): Promise<Stored> {
  const value = await readArray(elements, header);
  if (value.kind === "other") return value;
  for (let left = 2 * TAG_BYTES; !(await elements.reader.atEnd()); left--) {
    if (left === 0) throw damaged(elements.reader.label, "it holds more data than its sizes need");
    await elements.reader.skip(1);
  }
  return value;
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
    const variable = await withVariable(extent, path, ({ end }, { name, arrayClass, unreadable }): Variable => {
      const label = `${path}: ${name}`;
      const kind = unreadable !== undefined ? "other" : arrayClass === CLASS.cell ? "cell" : "matrix";
      return { name, label, kind, claimedBytes: () => end, read: () => withVariable(extent, label, readWhole) };
    });
    // The nameless one is MATLAB's store for the insides of objects.
    if (variable.name !== "") variables.push(variable);
    start = extent.end;
  }
  return { path, variables };
}
