import { closeSync, createReadStream, openSync, readSync } from "node:fs";

export const CHUNK_BYTES = 2 ** 18;

/**
 * Up to `length` bytes from `position`; fewer at the end of the file. It is for short ranges, of which an archive has
 * hundreds, and each takes less time than its trips through the thread pool would.
 */
export async function readRange(path: string, position: number, length: number): Promise<Buffer> {
  const file = openSync(path, "r");
  try {
    const buffer = Buffer.alloc(length);
    return buffer.subarray(0, readSync(file, buffer, 0, length, position));
  } finally {
    closeSync(file);
  }
}

export interface Range {
  readonly start?: number;
  readonly end?: number;
}

/** Streams the bytes from `start` up to `end`. Ending early closes the file. */
export async function* fileChunks(path: string, { start = 0, end = Infinity }: Range = {}): AsyncGenerator<Buffer> {
  if (end - start > CHUNK_BYTES) yield* createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
  else if (end > start) yield await readRange(path, start, end - start);
}
