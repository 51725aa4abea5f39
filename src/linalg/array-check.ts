import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";

export const BIGINT_ADVICE = "Float64Array.from(data, Number) converts BigInts";

function isBigIntList(value: unknown): value is BigInt64Array | BigUint64Array {
  return value instanceof BigInt64Array || value instanceof BigUint64Array;
}

/** A plain or typed array. Its elements are not looked at. */
export function isNumberList(value: unknown): value is ArrayLike<number> {
  if (Array.isArray(value)) return true;
  if (isBigIntList(value)) return false;
  return ArrayBuffer.isView(value) && "length" in value;
}

export function requireNumberList(value: unknown, what: string): ArrayLike<number> {
  if (!isNumberList(value)) {
    const advice = isBigIntList(value) ? `, not ${showValue(value)}; ${BIGINT_ADVICE}` : "";
    throw new InputError(`${what} must be an array or a typed array of numbers${advice}`);
  }
  return value;
}

/** A value as an error message shows it: short, and with text told apart from numbers. */
export function showValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40));
  if (value instanceof Promise) return "a promise (is an await missing?)";
  if (typeof value === "bigint") return `the BigInt ${String(value).slice(0, 40)}n`;
  if (isBigIntList(value)) return `a ${value.constructor.name}`;
  return typeof value === "object" && value !== null ? "an object" : String(value).slice(0, 40);
}

/** A promise passes for an object, and would otherwise be refused for whichever field is looked at first. */
export function refusePromise(value: unknown, what: string): void {
  if (value instanceof Promise) throw new InputError(`${what} is a promise: is an await missing?`);
}

export function requireDimension(value: unknown, what: string): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < 0) {
    throw new InputError(`${what} must be a whole number from 0 up, not ${showValue(value)}`);
  }
  requireWithinLimit("dimension", value, what);
  return value;
}

/** Refuses anything in `indices` but whole numbers from 0 up to, and not including, `end`. */
export function requireIndices(indices: ArrayLike<number>, end: number, what: string): void {
  for (let at = 0; at < indices.length; at++) {
    const index = indices[at];
    if (Number.isInteger(index) && index >= 0 && index < end) continue;
    throw new InputError(`${what}[${at}] is ${showValue(index)}, not a whole number from 0 to ${end - 1}`);
  }
}

export function requireFinite(values: ArrayLike<number>, what: string): void {
  for (let at = 0; at < values.length; at++) {
    if (!Number.isFinite(values[at])) {
      throw new InputError(`${what}[${at}] is ${showValue(values[at])}, not a finite number`);
    }
  }
}
