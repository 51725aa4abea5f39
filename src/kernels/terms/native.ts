import type { Matrix } from "../kernels.js";
import { type Addon, type Flat, flat } from "../native.js";
import type { TermGroup } from "./groups.js";
import type { Products, TermLoops } from "./loops.js";

interface TermAddon extends Addon {
  readonly groupBytes: number;
  readonly describeGroup: Flat;
  readonly applyTerms: Flat;
  readonly projectTerms: Flat;
  readonly addTermSquares: Flat;
  readonly chooseColumns: Flat;
}

const NONE: Matrix = { data: new Float64Array(0), offset: 0, rows: 0, columns: 0, stride: 0, picked: undefined };

export function nativeTermLoops(loaded: Addon, instructionSet: string = loaded.instructionSets[0]): TermLoops {
  const addon = loaded as TermAddon;
  const set = addon.instructionSets.indexOf(instructionSet);
  // A table holds the addresses of its groups' arrays, so it must not outlive them.
  const tables = new WeakMap<readonly TermGroup[], Uint8Array>();

  function describe(groups: readonly TermGroup[]): Uint8Array {
    const table = new Uint8Array(groups.length * addon.groupBytes);
    for (const [at, { firstTerm, rows, pointers, indices, values, transposedValues }] of groups.entries()) {
      addon.describeGroup(table, at, firstTerm, ...flat(values), ...flat(transposedValues), pointers, indices, rows);
    }
    tables.set(groups, table);
    return table;
  }

  function call(loop: Flat, out: Matrix, products: Products, other: Matrix, first?: number, second?: number): number {
    const { side, x, rows, terms, transposed, screen, precise } = products;
    const p = precise?.x ?? NONE;
    const c = screen?.choices ?? NONE;
    const s = screen?.rowSquares ?? NONE;
    // biome-ignore format: one operand to a line
    return loop(
      set,
      out.data, out.offset, out.rows, out.columns, out.stride, out.picked,
      x.data, x.offset, x.rows, x.columns, x.stride, x.picked,
      p.data, p.offset, p.rows, p.columns, p.stride, p.picked,
      c.data, c.offset, c.rows, c.columns, c.stride, c.picked,
      s.data, s.offset, s.rows, s.columns, s.stride, s.picked,
      tables.get(side.groups) ?? describe(side.groups),
      precise && (tables.get(precise.side.groups) ?? describe(precise.side.groups)),
      rows.from, rows.to, terms.from, terms.to, transposed ? 1 : 0,
      other.data, other.offset, other.rows, other.columns, other.stride, other.picked,
      first, second,
    );
  }

  return {
    apply: (out, products, stacked, depth, alpha) => call(addon.applyTerms, out, products, stacked, depth, alpha),
    project: (out, products, q, upper) => call(addon.projectTerms, out, products, q, upper ? 1 : 0),
    addSquares: (out, products) => call(addon.addTermSquares, out, products, NONE),
    chooseColumns(choices, { strengths, columnSquares, smallSquares }, allowed, leastRow) {
      addon.chooseColumns(
        ...flat(choices),
        ...flat(columnSquares),
        ...flat(smallSquares),
        strengths,
        allowed,
        leastRow,
      );
    },
  };
}
