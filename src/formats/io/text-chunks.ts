import { stat } from "node:fs/promises";
import { fileChunks, readRange } from "./file-chunks.js";
import { inflatedChunks } from "./inflate.js";

const BYTE_ORDER_MARK = Buffer.from("\ufeff");

export async function isGzip(path: string): Promise<boolean> {
  return (await readRange(path, 0, 2)).equals(Buffer.of(0x1f, 0x8b));
}

/** UTF-16 shows by its mark or, since the text starts in ASCII, by a zero in every other byte. */
function utf16Decoder([first, second]: Buffer): InstanceType<typeof TextDecoder> | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return new TextDecoder("utf-16le");
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return new TextDecoder("utf-16be");
  return undefined;
}

/** A whole text, in UTF-8 or UTF-16, without its byte order mark. */
export function decodeText(bytes: Buffer): string {
  return (utf16Decoder(bytes) ?? new TextDecoder()).decode(bytes);
}

/** Streams a text file as UTF-8 with no byte order mark, whether it is gzipped or not, and UTF-16 or not. */
export async function* textChunks(path: string): AsyncGenerator<Buffer> {
  const chunks = (await isGzip(path))
    ? inflatedChunks(path, "gzip", { start: 0, end: (await stat(path)).size })
    : fileChunks(path);
  let decoder: ReturnType<typeof utf16Decoder>;
  let first = true;
  for await (const chunk of chunks) {
    if (first) decoder = utf16Decoder(chunk);
    if (decoder !== undefined) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    else yield first && chunk.subarray(0, 3).equals(BYTE_ORDER_MARK) ? chunk.subarray(3) : chunk;
    first = false;
  }
  if (decoder !== undefined) yield Buffer.from(decoder.decode());
}
