import { inHugePages } from "../../kernels/huge-pages.js";
import type { StoredMatrix } from "../stored.js";
import type { Header } from "./header.js";
import { type Lines, quote } from "./lines.js";
import { type PlainLineReader, plainLineReader } from "./plain-lines.js";
import { findMirroredPair, mirrorArray, mirrorTriplets } from "./symmetry.js";

/** After an empty run of plain lines, this many are read here: a call for each would slow a file with no plain ones. */
const LINES_BETWEEN_RUNS = 32;

/** Collects the entries that follow the header. Memory follows what the file holds, not what it claims. */
export class Entries {
  count = 0;
  private values: Float64Array = new Float64Array(0);
  private rowIndices: Int32Array = new Int32Array(0);
  private columnIndices: Int32Array = new Int32Array(0);
  private firstLineAbove = 0;
  private firstLineBelow = 0;
  private lastLine: number;
  private readonly readPlainLines: PlainLineReader | undefined;

  constructor(
    readonly header: Header,
    private readonly lines: Lines,
    private readonly firstCapacity: number,
  ) {
    this.lastLine = lines.number;
    this.readPlainLines = plainLineReader(header);
  }

  /** Takes every line left in the loaded block. */
  readBlock(): void {
    const { lines, header } = this;
    while (!lines.exhausted) {
      for (
        let left = this.readPlainRun() > 0 ? 1 : LINES_BETWEEN_RUNS;
        left > 0 && !lines.exhausted;
        left--, lines.nextLine()
      ) {
        if (!lines.hasWord()) continue;
        this.readEntry();
        if (lines.hasWord()) this.readMoreOnLine(header);
        this.lastLine = lines.number;
      }
    }
  }

  finish(): StoredMatrix {
    const { header, lines, values, rowIndices, columnIndices } = this;
    const { rows, columns, mirror } = header;
    if (this.count < header.entries) {
      lines.fail(`the file is cut short: it ends after ${this.count} of ${header.entries} entries`, this.lastLine);
    }
    if (!header.coordinate) {
      const full = mirror === 0 ? values : mirrorArray(values, rows, mirror);
      return { kind: "dense", shape: [rows, columns], columnMajor: true, values: full };
    }
    const listed = { kind: "sparse", shape: [rows, columns], rowIndices, columnIndices, values } as const;
    const pair = this.firstLineAbove > 0 && this.firstLineBelow > 0 ? findMirroredPair(listed) : undefined;
    if (pair !== undefined) {
      lines.fail(
        `the banner promises one triangle, but the other starts here, and both (${pair[0]}, ${pair[1]}) and ` +
          `(${pair[1]}, ${pair[0]}) are listed; write "general" in the banner if the file holds the whole matrix`,
        Math.max(this.firstLineAbove, this.firstLineBelow),
      );
    }
    return mirror === 0 ? listed : mirrorTriplets(listed, mirror);
  }

  /** Returns how many lines it took. */
  private readPlainRun(): number {
    const { lines, count } = this;
    if (this.readPlainLines === undefined) return 0;
    const [rowIndices, columnIndices] = [this.rowIndices.subarray(count), this.columnIndices.subarray(count)];
    const run = this.readPlainLines(lines.rest, { rowIndices, columnIndices, values: this.values.subarray(count) });
    if (run.entries === 0) return 0;
    if (this.header.coordinate && this.header.mirror !== 0) {
      for (let at = 0; at < run.entries; at++) this.noteSide(rowIndices[at], columnIndices[at], lines.number + at);
    }
    this.count += run.entries;
    lines.skipLines(run.entries, run.bytes);
    this.lastLine = lines.number - 1;
    return run.entries;
  }

  private noteSide(row: number, column: number, line: number): void {
    if (row < column) this.firstLineAbove ||= line;
    if (row > column) this.firstLineBelow ||= line;
  }

  private readEntry(): void {
    const { lines, header, count } = this;
    if (count === this.values.length) this.grow();
    if (header.coordinate) {
      const row = this.readIndex("the row index", header.rows);
      const column = header.vector ? 0 : this.readIndex("the column index", header.columns);
      this.rowIndices[count] = row;
      this.columnIndices[count] = column;
      if (header.mirror !== 0) this.noteSide(row, column, lines.number);
    }
    if (header.field === "pattern") this.values[count] = 1;
    else lines.readValue(this.values, count, "the value");
    if (header.field === "integer" && !Number.isInteger(this.values[count])) {
      lines.fail(`the banner says integer, but the value is ${this.values[count]}`);
    }
    this.count++;
  }

  /** Fortran's list output puts several values on a line. Only for a vector is their order beyond doubt. */
  private readMoreOnLine({ coordinate, rows, columns }: Header): void {
    if (coordinate || (rows > 1 && columns > 1)) {
      const advice = coordinate ? "" : "; an array lists one value a line, column by column";
      this.lines.fail(`unexpected ${quote(this.lines.restOfLine())} after the entry${advice}`);
    }
    while (this.lines.hasWord()) this.readEntry();
  }

  private readIndex(what: string, size: number): number {
    const index = this.lines.readInteger(what);
    if (index < 1 || index > size) this.lines.fail(`${what} ${index} is outside 1 to ${size}`);
    return index - 1;
  }

  private grow(): void {
    const { entries, coordinate } = this.header;
    if (this.count === entries) {
      this.lines.fail(`found ${quote(this.lines.restOfLine())} after the ${entries} entries that the header declares`);
    }
    const capacity = Math.min(entries, Math.max(this.firstCapacity, 2 * this.count));
    this.values = filled(new Float64Array(capacity), this.values);
    if (!coordinate) return;
    this.rowIndices = filled(new Int32Array(capacity), this.rowIndices);
    this.columnIndices = filled(new Int32Array(capacity), this.columnIndices);
  }
}

function filled<Target extends Float64Array | Int32Array>(target: Target, start: ArrayLike<number>): Target {
  inHugePages(target).set(start);
  return target;
}
