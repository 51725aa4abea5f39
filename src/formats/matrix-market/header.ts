import { requireWithinLimit } from "../../support/limits.js";
import { requireShapeWithinLimits } from "../stored.js";
import { type Lines, quote } from "./lines.js";

export interface Banner {
  readonly vector: boolean;
  readonly coordinate: boolean;
  readonly field: "real" | "integer" | "pattern";
  /** What an entry is multiplied by to give its mirror image; 0 for a general matrix. */
  readonly mirror: number;
}

export interface Header extends Banner {
  readonly rows: number;
  readonly columns: number;
  /** How many the file lists. */
  readonly entries: number;
}

const OBJECTS = { matrix: false, vector: true };
const LAYOUTS = { coordinate: true, array: false };
const FIELDS = {
  real: "real",
  double: "real",
  integer: "integer",
  "unsigned-integer": "integer",
  pattern: "pattern",
} as const;
const SYMMETRIES = { general: 0, symmetric: 1, "skew-symmetric": -1, hermitian: 1 };

export function parseBanner(text: string, lines: Lines): Banner {
  const words = text.toLowerCase().split(/\s+/);
  if (!/^%%?matrixmarket$/.test(words[0])) lines.fail(`expected the banner "%%MatrixMarket", found ${quote(text)}`);
  const choose = <Value>(position: number, what: string, choices: Record<string, Value>): Value => {
    const word = words.at(position);
    if (word !== undefined && Object.hasOwn(choices, word)) return choices[word];
    const fault = word === undefined ? `the banner ends before its ${what}` : `unknown ${what} ${quote(word)}`;
    return lines.fail(`${fault}; expected one of ${Object.keys(choices).join(", ")}`);
  };
  if (words[3] === "complex") lines.fail("the matrix is complex, and only real ones can be used");
  const banner: Banner = {
    vector: choose(1, "object", OBJECTS),
    coordinate: choose(2, "format", LAYOUTS),
    field: choose(3, "field", FIELDS),
    mirror: choose(4, "symmetry", SYMMETRIES),
  };
  if (words.length > 5 && !words[5].startsWith("%")) lines.fail(`unexpected ${quote(words[5])} after the banner`);
  if (banner.vector && banner.mirror !== 0) lines.fail(`a vector cannot be ${words[4]}`);
  if (banner.field === "pattern" && !banner.coordinate) lines.fail("an array cannot have the field pattern");
  return banner;
}

export function parseSizes(banner: Banner, lines: Lines): Header {
  const count = (what: string): number => {
    const value = lines.readInteger(what);
    return value < 0 ? lines.fail(`${what} is negative (${value})`) : value;
  };
  const rows = count("the number of rows");
  const columns = banner.vector ? 1 : count("the number of columns");
  const arrayEntries = banner.mirror === 0 ? rows * columns : (rows * (rows + banner.mirror)) / 2;
  const entries = banner.coordinate ? count("the number of entries") : arrayEntries;
  if (lines.hasWord()) lines.fail(`unexpected ${quote(lines.restOfLine())} after the sizes`);
  if (banner.mirror !== 0 && rows !== columns) {
    lines.fail(`a symmetric or skew-symmetric matrix must be square, and this one is ${rows} x ${columns}`);
  }
  if (banner.coordinate) requireWithinLimit("entries", entries, `${lines.place()}: the number of entries`);
  requireShapeWithinLimits([rows, columns], banner.coordinate ? entries : rows * columns, lines.place());
  return { ...banner, rows, columns, entries };
}
