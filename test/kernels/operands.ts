import fc from "fast-check";
import { loadAddon, nativeKernels } from "../../src/kernels/native.js";
import { Random } from "../../src/support/random.js";

const addon = loadAddon();
if (addon instanceof Error) throw addon;

export const nativeSets = addon.instructionSets.map((name) => ({ name, kernels: nativeKernels(addon, name) }));

/** Sizes on both sides of every vector and tile width. */
export const awkward = fc.oneof(
  fc.integer({ min: 0, max: 9 }),
  fc.constantFrom(15, 16, 17, 31, 33, 48, 63, 64, 65, 70, 131),
);

export class Operands {
  constructor(seed, Reals) {
    this.random = new Random(seed);
    this.Reals = Reals;
  }

  below(limit) {
    return Math.floor(this.random.uniform() * limit);
  }

  shuffled(count) {
    const order = Int32Array.from({ length: count }, (_, at) => at);
    for (let at = count - 1; at > 0; at--) {
      const other = this.below(at + 1);
      [order[at], order[other]] = [order[other], order[at]];
    }
    return order;
  }

  reals(count, Reals = this.Reals) {
    return Reals.from({ length: count }, () => 2 * this.random.uniform() - 1);
  }

  /** A window that ends exactly where its array does, so that a sanitizer sees any read past it. */
  matrix(rows, columns, { mayPick = true, Reals = this.Reals } = {}) {
    const picked = mayPick && this.below(3) === 0 ? this.shuffled(rows + 2).slice(0, rows) : undefined;
    const [offset, stride] = [this.below(4), columns + this.below(3)];
    const stored = picked ? Math.max(0, ...picked) + 1 : rows;
    return {
      data: this.reals(offset + Math.max(0, stored - 1) * stride + columns, Reals),
      offset,
      rows,
      columns,
      stride,
      picked,
    };
  }

  terms(rows, columns, count) {
    const pointers = new Int32Array(rows + 1).fill(this.below(3));
    for (let row = 0; row < rows; row++) pointers[row + 1] = pointers[row] + (columns > 0 ? this.below(6) : 0);
    const indices = Int32Array.from({ length: pointers[rows] }, () => this.below(columns));
    return { pointers, indices, values: this.matrix(pointers[rows], count, { mayPick: false }) };
  }
}

export function placeOf(matrix, row, column) {
  return matrix.offset + (matrix.picked ? matrix.picked[row] : row) * matrix.stride + column;
}
