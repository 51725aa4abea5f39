import { stat } from "node:fs/promises";
import { InputError, LimitError } from "../../support/errors.js";
import { requireWithinLimit } from "../../support/limits.js";
import { isGzip, textChunks } from "../io/text-chunks.js";
import type { Notes, StoredMatrix } from "../stored.js";
import { Entries } from "./entries.js";
import { type Banner, parseBanner, parseSizes } from "./header.js";
import { CARRIAGE_RETURN, LINE_FEED, Lines } from "./lines.js";

/** No line is longer, and each stretch of this many bytes must bring `MIN_ENTRIES_PER_STRETCH` entries. */
const STRETCH_BYTES = 16 * 2 ** 20;
const MIN_ENTRIES_PER_STRETCH = STRETCH_BYTES / 1024;

/** Regroups chunks into blocks that end with a line end, never between the two bytes of a CRLF. */
async function* wholeLines(chunks: AsyncIterable<Buffer>, lines: Lines): AsyncGenerator<Buffer> {
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  for await (const chunk of chunks) {
    const end = 1 + Math.max(chunk.lastIndexOf(LINE_FEED), chunk.subarray(0, -1).lastIndexOf(CARRIAGE_RETURN));
    if (end > 0) {
      // Only the line that began in an earlier chunk is copied.
      const joined = 1 + chunk.indexOf(LINE_FEED) || end;
      yield Buffer.concat([...pending, chunk.subarray(0, joined)]);
      if (joined < end) yield chunk.subarray(joined, end);
      pending = [];
      pendingBytes = 0;
    }
    pending.push(chunk.subarray(end));
    pendingBytes += chunk.length - end;
    if (pendingBytes > STRETCH_BYTES) {
      throw new LimitError(`${lines.place()}: the line is longer than the limit of 16 MiB; is this a text file?`);
    }
  }
  if (pendingBytes > 0) yield Buffer.concat([...pending, Buffer.of(LINE_FEED)]);
}

/** Judges the whole file by its latest stretch, so that one that inflates without end is refused early. */
class Pace {
  private bytes = 0;
  private bytesBefore = 0;
  private countBefore = 0;

  constructor(
    private readonly lines: Lines,
    private readonly compressed: boolean,
  ) {}

  advance(blockBytes: number, entries: Entries | undefined): void {
    this.bytes += blockBytes;
    const stretch = this.bytes - this.bytesBefore;
    if (stretch < STRETCH_BYTES) return;
    const gained = (entries?.count ?? 0) - this.countBefore;
    if (entries === undefined || gained < MIN_ENTRIES_PER_STRETCH) {
      throw new LimitError(
        `${this.lines.place()}: past the limit of 16 MiB of blanks and comments with hardly an entry`,
      );
    }
    if (this.compressed) {
      const projected = this.bytes + Math.round(((entries.header.entries - entries.count) * stretch) / gained);
      requireWithinLimit("decompressedBytes", projected, `${this.lines.place()}: the decompressed size in bytes`);
    }
    this.bytesBefore = this.bytes;
    this.countBefore = entries.count;
  }
}

/** Reads a Matrix Market file in one pass. Header comments of the form `% name = number` become its notes. */
export async function readMatrixMarket(path: string): Promise<StoredMatrix & { readonly notes: Notes }> {
  const lines = new Lines(path);
  const pace = new Pace(lines, await isGzip(path));
  // An entry takes two bytes at least, so a plain file's arrays are allocated once.
  const firstCapacity = Math.max(1024, Math.ceil((await stat(path)).size / 2));
  const notes = new Map<string, number>();
  let banner: Banner | undefined;
  let entries: Entries | undefined;
  for await (const block of wholeLines(textChunks(path), lines)) {
    for (lines.load(block); entries === undefined && !lines.exhausted; lines.nextLine()) {
      if (banner !== undefined && lines.hasWord()) {
        entries = new Entries(parseSizes(banner, lines), lines, firstCapacity);
      } else if (banner === undefined) {
        const text = lines.restOfLine();
        if (text !== "") banner = parseBanner(text, lines);
      } else if (lines.number <= 100) {
        const note = /^% (\w+) = (\S+)$/.exec(lines.restOfLine());
        if (note !== null) notes.set(note[1], Number(note[2]));
      }
    }
    entries?.readBlock();
    pace.advance(block.length, entries);
  }
  if (banner === undefined) throw new InputError(`${path} is empty`);
  if (entries === undefined) return lines.fail("the file is cut short: it ends before the sizes", lines.number - 1);
  return { ...entries.finish(), notes };
}
