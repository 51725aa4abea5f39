import { constants, deflateRawSync, deflateSync } from "node:zlib";

// Files that no program at hand will write, put together byte by byte.

/** Version 5 MAT-files in either byte order. */
export function mat5(littleEndian = true) {
  const pack = (Type, numbers) => {
    const bytes = Buffer.from(Type.from(numbers).buffer);
    if (littleEndian) return bytes;
    return Type.BYTES_PER_ELEMENT === 8 ? bytes.swap64() : bytes.swap32();
  };
  const tag = (type, bytes) => pack(Uint32Array, [type, bytes]);
  const element = (type, data) => Buffer.concat([tag(type, data.length), data, Buffer.alloc(-data.length & 7)]);
  const heading = (name, arrayClass, shape) =>
    Buffer.concat([element(6, tag(arrayClass, 0)), element(5, pack(Int32Array, shape)), element(1, Buffer.from(name))]);
  const array = (name, arrayClass, shape, contents) =>
    element(14, Buffer.concat([heading(name, arrayClass, shape), ...contents]));
  const columnsOf = (rows) => rows[0].map((_, column) => rows.map((row) => row[column]));
  const shapeOf = (rows) => [rows.length, rows[0].length];
  return {
    tag,
    heading,
    dense: (name, rows) => array(name, 6, shapeOf(rows), [element(9, pack(Float64Array, columnsOf(rows).flat()))]),
    sparse(name, rows) {
      const kept = columnsOf(rows).map((column) => [...column.entries()].filter(([, value]) => value !== 0));
      const pointers = [0, ...kept.map((_, column) => kept.slice(0, column + 1).flat().length)];
      const [indices, values] = [0, 1].map((part) => kept.flat().map((entry) => entry[part]));
      return array(name, 5, shapeOf(rows), [
        element(5, pack(Int32Array, indices)),
        element(5, pack(Int32Array, pointers)),
        element(9, pack(Float64Array, values)),
      ]);
    },
    cell: (name, items, shape = [1, items.length]) => array(name, 1, shape, items),
    compressed: (variable, stream = deflateSync(variable)) => Buffer.concat([tag(15, stream.length), stream]),
    file: (...variables) =>
      Buffer.concat([Buffer.from("MATLAB 5.0".padEnd(124) + (littleEndian ? "\0\x01IM" : "\x01\0MI")), ...variables]),
  };
}

/** A raw deflate stream of `start` and then 50 GB of `pattern`. Its wrappers carry no true checksum. */
export function fiftyGigabytes(start, pattern) {
  const flushed = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_FULL_FLUSH });
  const block = flushed(Buffer.alloc(3e6, pattern));
  return Buffer.concat([flushed(Buffer.from(start)), ...Array(16_700).fill(block), deflateRawSync("")]);
}

export const asGzip = (raw) => Buffer.concat([Buffer.of(31, 139, 8, 0, 0, 0, 0, 0, 0, 3), raw, Buffer.alloc(8)]);
export const asZlib = (raw) => Buffer.concat([Buffer.of(0x78, 0x9c), raw, Buffer.alloc(4)]);

export function npyHeader(shape) {
  const text = `{'descr': '<f8', 'fortran_order': False, 'shape': (${shape},), }\n`;
  return Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(text.length)}\0${text}`, "latin1");
}

/** A zip archive of one deflated member that claims to inflate to `claimed` bytes. */
export function asZip(name, raw, claimed) {
  const fields = (...pairs) =>
    Buffer.concat(pairs.map(([width, value]) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer, 0, width)));
  const shared = fields([2, 45], [2, 0], [2, 8], [8, 0], [4, raw.length], [4, 0xffffffff], [2, name.length], [2, 12]);
  const named = Buffer.concat([Buffer.from(name), fields([2, 1], [2, 8], [8, claimed])]);
  const local = Buffer.concat([fields([4, 0x04034b50]), shared, named, raw]);
  const central = Buffer.concat([fields([4, 0x02014b50], [2, 45]), shared, Buffer.alloc(14), named]);
  const end = fields([4, 0x06054b50], [4, 0], [2, 1], [2, 1], [4, central.length], [4, local.length], [2, 0]);
  return Buffer.concat([local, central, end]);
}
