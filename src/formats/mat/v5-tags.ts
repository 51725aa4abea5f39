import { decodeNumbers, type NumberType, widthOf } from "../io/binary-numbers.js";
import type { ByteReader } from "../io/byte-reader.js";
import { damaged } from "../io/read-errors.js";

export const MAT5_HEADER_BYTES = 128;
export const TAG_BYTES = 8;

/** The element types and array classes that the MAT-File Format calls `miINT8`, `mxCELL_CLASS` and so on. */
export const ELEMENT = { int8: 1, int32: 5, uint32: 6, double: 9, matrix: 14, compressed: 15 } as const;
export const CLASS = { cell: 1, struct: 2, sparse: 5, double: 6, uint64: 15, opaque: 17 } as const;

const NUMBER_TYPES: Readonly<Record<number, NumberType>> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
  16: "u1",
};

export interface Tag {
  readonly type: number;
  readonly bytes: number;
  /** Up to four bytes of data share the tag's eight. */
  readonly small?: Buffer;
}

export function padding(bytes: number): number {
  return (TAG_BYTES - (bytes % TAG_BYTES)) % TAG_BYTES;
}

export function parseTag(tag: Buffer, littleEndian: boolean): Tag {
  const [first, second] = [0, 4].map((at) => (littleEndian ? tag.readUInt32LE(at) : tag.readUInt32BE(at)));
  const smallBytes = first >>> 16;
  if (smallBytes === 0 || smallBytes > 4) return { type: first, bytes: second };
  return { type: first & 0xffff, bytes: smallBytes, small: tag.subarray(4, 4 + smallBytes) };
}

/** Reads the tagged elements of one variable. */
export class Elements {
  /** Where the variable claims to end. */
  end = Number.POSITIVE_INFINITY;
  /** Skipped before the next tag, since some writers leave it off the last element. */
  private owedPadding = 0;

  constructor(
    readonly reader: ByteReader,
    private readonly littleEndian: boolean,
  ) {}

  /** Where the next element starts. */
  get position(): number {
    return this.reader.position + this.owedPadding;
  }

  async skipTo(position: number): Promise<void> {
    if (position <= this.position) return;
    await this.reader.skip(position - this.reader.position);
    this.owedPadding = 0;
  }

  async tag(): Promise<Tag> {
    await this.reader.skip(this.owedPadding);
    this.owedPadding = 0;
    const tag = parseTag(await this.reader.read(TAG_BYTES), this.littleEndian);
    if (tag.small === undefined && this.position + tag.bytes > this.end) {
      throw damaged(this.reader.label, "a part of it claims more bytes than the whole");
    }
    return tag;
  }

  /** Reads from `least` to `most` numbers, and refuses any other count before it inflates them. */
  async numbers(what: string, least: number, most: number, logical = false): Promise<ArrayLike<number>> {
    const tag = await this.tag();
    // MATLAB tags the bytes of a sparse logical array as doubles.
    const type = logical && tag.bytes < 8 * least && tag.type === ELEMENT.double ? "u1" : NUMBER_TYPES[tag.type];
    if (type === undefined) throw damaged(this.reader.label, `its ${what} have the unknown type ${tag.type}`);
    const count = tag.bytes / widthOf(type);
    if (!Number.isInteger(count) || count < least || count > most) {
      throw damaged(this.reader.label, `it claims ${count} ${what}, where ${count < least ? least : most} would fit`);
    }
    const bytes = tag.small ?? (await this.reader.read(tag.bytes));
    this.owedPadding = tag.small === undefined ? padding(tag.bytes) : 0;
    return decodeNumbers(bytes, type, this.littleEndian);
  }
}
