import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { pipeline, type Transform } from "node:stream";

export const CHUNK_BYTES = 2 ** 18;

/** Up to `length` bytes from `position`; fewer at the end of the file. */
export async function readRange(path: string, position: number, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

/** Streams the bytes from `start` up to `end`, through `decompressor` if given. Ending early frees everything. */
export async function* fileChunks(
  path: string,
  {
    start = 0,
    end = Number.POSITIVE_INFINITY,
    decompressor,
  }: { start?: number; end?: number; decompressor?: Transform } = {},
): AsyncGenerator<Buffer> {
  if (end <= start) return;
  const file = createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
  // Errors reach the consumer through the last stream, so the callback has nothing to do.
  yield* decompressor === undefined ? file : pipeline(file, decompressor, () => undefined);
}
