import { pipeline } from "node:stream";
import { createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { requireWithinLimit } from "../../support/limits.js";
import { CHUNK_BYTES, fileChunks, type Range } from "./file-chunks.js";

/** Deflate cannot shrink anything by more than this factor. */
export const MAX_DEFLATE_RATIO = 1032;
/** Only one short pattern, repeated, shrinks by this factor. */
const FILLER_RATIO = 200;
const SAMPLE_BYTES = 20 * 2 ** 20;

const INFLATERS = { gzip: createGunzip, zlib: createInflate, raw: createInflateRaw };

/**
 * Inflates a range of a file only as fast as it is consumed. A long run of filler at the start is taken to go on,
 * so that a stream which would pass the limit is refused now, whatever its headers claim.
 */
export async function* inflatedChunks(
  path: string,
  wrapping: keyof typeof INFLATERS,
  range: Required<Range>,
): AsyncGenerator<Buffer> {
  const inflater = INFLATERS[wrapping]({ chunkSize: CHUNK_BYTES });
  let inflated = 0;
  // Errors reach this loop through the inflater, so the callback has nothing to do.
  for await (const chunk of pipeline(fileChunks(path, range), inflater, () => undefined)) {
    inflated += chunk.length;
    const ratio = inflated / inflater.bytesWritten;
    const expected = inflated > SAMPLE_BYTES && ratio > FILLER_RATIO ? ratio * (range.end - range.start) : inflated;
    requireWithinLimit("decompressedBytes", Math.round(expected), `${path}: the decompressed size in bytes`);
    yield chunk;
  }
}
