import { existsSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { warn } from "./output.js";

/** `Number` alone would take "", " " and "0x10", and `parseFloat` "1e-6x". */
export function parseNumber(text: string): number {
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
  if (!Number.isFinite(value)) throw new InvalidArgumentError("Expected a number, such as 0.5 or 1e-6.");
  return value;
}

/** A parser for whole numbers of at least `least`. */
export function wholeNumberFrom(least: number): (text: string) => number {
  return (text) => {
    const value = /^\+?\d+(e\+?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`Expected a whole number of at least ${least}.`);
  };
}

/** An unset shell variable gives an empty path, which must not mean "no output", or leaves the next flag in its place. */
export function parsePath(text: string): string {
  if (text === "") throw new InvalidArgumentError("Expected a path.");
  if (text.startsWith("--")) throw new InvalidArgumentError(`Expected a path, not a flag; for a path, write ./${text}`);
  return text;
}

/** A `.mat` or `.npz` file, or else a folder, even if its name suggests a file of some other format. */
export function parseOutputPath(text: string): string {
  const looksLikeFile = /[^/\\.]\.(?!(mat|npz)$)([a-z]{1,5}|h5|hdf5)$/i.test(parsePath(text));
  if (looksLikeFile && !existsSync(text)) {
    warn(`${text} will be a folder, with a file for each matrix; for one file, end the name in .npz or .mat`);
  }
  return text;
}
