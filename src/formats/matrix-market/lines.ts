import { InputError } from "../../support/errors.js";
import { isDigit, scanDecimal } from "./decimal.js";

export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
const PERCENT = 0x25;
const SPACE = 0x20;
const TAB = 0x09;
const FORM_FEED = 0x0c;
const DOS_END_OF_FILE = 0x1a;

function isBlank(byte: number): boolean {
  return byte === SPACE || byte === TAB || byte === FORM_FEED || byte === DOS_END_OF_FILE;
}

function isLineEnd(byte: number): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

function endsWord(byte: number): boolean {
  return isBlank(byte) || isLineEnd(byte) || byte === PERCENT;
}

/** Quotes text from a file so that a message stays short and prints no control characters. */
export function quote(text: string): string {
  const shown = JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text);
  return shown.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** A cursor over blocks of whole lines, which knows its line number for messages. */
export class Lines {
  number = 1;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private readonly scratch = new Float64Array(1);

  constructor(private readonly path: string) {}

  /** `block` must end with a line end. */
  load(block: Buffer): void {
    this.bytes = block;
    this.at = 0;
  }

  get exhausted(): boolean {
    return this.at >= this.bytes.length;
  }

  /** What is left of the block. */
  get rest(): Uint8Array {
    return this.bytes.subarray(this.at);
  }

  skipLines(count: number, bytes: number): void {
    this.at += bytes;
    this.number += count;
  }

  place(line: number = this.number): string {
    return `${this.path}, line ${line}`;
  }

  fail(cause: string, line?: number): never {
    throw new InputError(`${this.place(line)}: ${cause}`);
  }

  /** Skips blanks, and tells whether more than a comment is left on this line. */
  hasWord(): boolean {
    const bytes = this.bytes;
    let at = this.at;
    while (isBlank(bytes[at])) at++;
    this.at = at;
    return !isLineEnd(bytes[at]) && bytes[at] !== PERCENT;
  }

  restOfLine(): string {
    let end = this.at;
    while (!isLineEnd(this.bytes[end])) end++;
    return end === this.at ? "" : this.bytes.toString("utf8", this.at, end).trim();
  }

  nextLine(): void {
    const bytes = this.bytes;
    let at = this.at;
    while (!isLineEnd(bytes[at])) at++;
    if (bytes[at++] === CARRIAGE_RETURN && at < bytes.length && bytes[at] === LINE_FEED) at++;
    this.at = at;
    this.number++;
  }

  readValue(target: Float64Array, slot: number, what: string): void {
    if (!this.hasWord()) this.fail(`the line ends before ${what}`);
    const end = scanDecimal(this.bytes, this.at, target, slot);
    if (end < 0 || !endsWord(this.bytes[end])) this.refuseWord(what);
    if (!Number.isFinite(target[slot])) this.fail(`${what} ${quote(this.word())} is too large for a double`);
    this.at = end;
  }

  readInteger(what: string): number {
    this.hasWord();
    const bytes = this.bytes;
    let at = this.at;
    let value = 0;
    for (; isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] & 15);
    if (at > this.at && endsWord(bytes[at])) {
      this.at = at;
      return value;
    }
    // numpy.savetxt and MATLAB's `save -ascii` write indices as 1.0e+00.
    this.readValue(this.scratch, 0, what);
    if (!Number.isInteger(this.scratch[0])) this.fail(`${what} ${this.scratch[0]} is not a whole number`);
    return this.scratch[0];
  }

  private word(): string {
    let end = this.at;
    while (!endsWord(this.bytes[end])) end++;
    return this.bytes.toString("utf8", this.at, end);
  }

  private refuseWord(what: string): never {
    const word = this.word();
    if (/^[+-]?(nan|inf)/i.test(word)) this.fail(`${what} ${quote(word)} is not finite`);
    const advice = /[,;]/.test(word) ? "; write decimals with a point, and only blanks between numbers" : "";
    this.fail(`${what} ${quote(word)} is not a number${advice}`);
  }
}
