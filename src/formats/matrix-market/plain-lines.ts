// The fast path: src/kernels/native/matrix-market.h takes runs of plain lines, and leaves every other to `Entries`.
import { loadAddon } from "../../kernels/native.js";
import { MAX_POWER } from "./decimal.js";
import type { Header } from "./header.js";

/** The free places for entries. An array has no indices. */
export interface Room {
  readonly rowIndices: Int32Array;
  readonly columnIndices: Int32Array;
  readonly values: Float64Array;
}

/** Reads one entry a line from the start of `text`, which ends with a line end, for as long as it can. */
export type PlainLineReader = (text: Uint8Array, room: Room) => { entries: number; bytes: number };

const FIELDS = ["real", "integer", "pattern"];

/** `10^e` cut to 64 bits is `mantissas[e + MAX_POWER] * 2^exponents[e + MAX_POWER]`. */
const mantissas = new BigUint64Array(2 * MAX_POWER + 1);
const exponents = new Int32Array(2 * MAX_POWER + 1);
for (let exponent = -MAX_POWER; exponent <= MAX_POWER; exponent++) {
  const shift = Math.floor(exponent * Math.log2(10)) - 63;
  const [above, below] = [1, -1].map(
    (side) => (10n ** BigInt(Math.max(side * exponent, 0))) << BigInt(Math.max(-side * shift, 0)),
  );
  mantissas[exponent + MAX_POWER] = above / below;
  exponents[exponent + MAX_POWER] = shift;
}

/** Undefined without the native kernels, and for a sparse vector, whose lines have one index. */
export function plainLineReader({ rows, columns, field, vector, coordinate }: Header): PlainLineReader | undefined {
  const addon = loadAddon();
  if (addon instanceof Error || (vector && coordinate)) return undefined;
  const [taken, code] = [new Int32Array(1), FIELDS.indexOf(field)];
  return (text, { rowIndices, columnIndices, values }) => {
    const bytes = addon.scanEntries(
      text,
      taken,
      rowIndices,
      columnIndices,
      values,
      rows,
      columns,
      code,
      mantissas,
      exponents,
    );
    return { entries: taken[0], bytes };
  };
}
