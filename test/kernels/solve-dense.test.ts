import test from "ava";
import fc from "fast-check";
import { matrixOf } from "../../src/kernels/matrix.js";
import { portableKernels } from "../../src/kernels/portable.js";
import { awkward, nativeSets, Operands, placeOf } from "./operands.js";

/** The largest entry of `A X - B`, over that of `X`, in rounding errors. The diagonal of `A` is zero. */
function backwardError(kernels, Reals, seed, size, width) {
  const given = new Operands(seed, Reals).matrix(size, size + width, { mayPick: false });
  for (let at = 0; size > 1 && at < size; at++) given.data[placeOf(given, at, at)] = 0;
  const solved = { ...given, data: given.data.slice() };
  if (!kernels.solveDense(solved)) return Number.POSITIVE_INFINITY;
  const entry = (matrix, row, column) => matrix.data[placeOf(matrix, row, column)];
  let [residual, largest] = [0, 1];
  for (let row = 0; row < size; row++) {
    for (let column = size; column < size + width; column++) {
      let sum = -entry(given, row, column);
      for (let k = 0; k < size; k++) sum += entry(given, row, k) * entry(solved, k, column);
      [residual, largest] = [
        Math.max(residual, Math.abs(sum)),
        Math.max(largest, Math.abs(entry(solved, row, column))),
      ];
    }
  }
  return residual / largest / (Reals === Float32Array ? 2 ** -23 : 2 ** -52);
}

for (const { name, kernels } of [...nativeSets, { name: "portable", kernels: portableKernels }]) {
  test(`${name} solveDense is backward stable, and refuses a singular matrix`, (t) => {
    const property = fc.property(
      fc.nat(),
      awkward,
      awkward,
      fc.constantFrom(Float64Array, Float32Array),
      (seed, size, width, Reals) => {
        return backwardError(kernels, Reals, seed, size, width) <= 8 * (size + 1);
      },
    );
    t.notThrows(() => fc.assert(property, { seed: 3, numRuns: 60 }));
    t.false(kernels.solveDense(matrixOf(2, 3, Float64Array.of(1, 2, 1, 2, 4, 1))));
    if (name !== "portable")
      t.throws(() => kernels.solveDense({ ...matrixOf(2, 3), offset: 1 }), { instanceOf: RangeError });
  });
}
