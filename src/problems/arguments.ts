import { inspect } from "node:util";
import { InputError } from "../support/errors.js";

export function refuse(name: string, expected: string, value: unknown): never {
  const shown = inspect(value, { depth: 1, maxArrayLength: 4, maxStringLength: 40, breakLength: Infinity });
  throw new InputError(`${name} must be ${expected}, not ${shown}`);
}

export function requireWholeNumber(value: unknown, name: string, least: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least) return value;
  return refuse(name, `a whole number of at least ${least}`, value);
}

export function requireFinite(value: unknown, name: string): number {
  return typeof value === "number" && Number.isFinite(value) ? value : refuse(name, "a finite number", value);
}

export function requirePositive(value: unknown, name: string): number {
  return requireFinite(value, name) > 0 ? (value as number) : refuse(name, "positive", value);
}

export function requirePair<T>(value: unknown, name: string, check: (item: unknown, name: string) => T): [T, T] {
  if (!Array.isArray(value) || value.length !== 2) refuse(name, "a pair", value);
  return [check(value[0], `${name}[0]`), check(value[1], `${name}[1]`)];
}

/** A misspelt key would otherwise fall back to its default in silence. */
export function requireKnownKeys(value: unknown, name: string, known: readonly string[]): void {
  if (typeof value !== "object" || value === null || Array.isArray(value)) refuse(name, "an object", value);
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new InputError(`unknown key "${unknown}" in ${name}; known are ${known.join(", ")}`);
}
