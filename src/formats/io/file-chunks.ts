import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";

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

export interface Range {
  readonly start?: number;
  readonly end?: number;
}

/** Streams the bytes from `start` up to `end`. Ending early closes the file. */
export async function* fileChunks(path: string, { start = 0, end = Infinity }: Range = {}): AsyncGenerator<Buffer> {
  if (end > start) yield* createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
}
