import {
  aimRotation,
  createRotations,
  type Rotations,
  sweepUntilDiagonal,
  wilkinsonOffset,
} from "../linalg/rotation-sweep.js";
import type { Matrix } from "./kernels.js";
import { rowStart } from "./matrix.js";

/** One implicit QR step with Wilkinson's shift. */
function shiftedSweep(
  diagonal: Float64Array,
  beside: Float64Array,
  rotations: Rotations,
  first: number,
  last: number,
): void {
  let x = diagonal[first] - diagonal[last] - wilkinsonOffset(diagonal[last - 1] - diagonal[last], beside[last - 1]);
  let bulge = beside[first];
  for (let at = first; at < last; at++) {
    const length = aimRotation(rotations, at, x, bulge);
    if (at > first) beside[at - 1] = length;
    const c = rotations.cosines[at];
    const s = rotations.sines[at];
    const mixed = s * (diagonal[at + 1] - diagonal[at]) + 2 * c * beside[at];
    diagonal[at] += s * mixed;
    diagonal[at + 1] -= s * mixed;
    x = c * mixed - beside[at];
    bulge = s * beside[at + 1];
    beside[at + 1] *= c;
  }
  beside[last - 1] = x;
}

function rotate(a: Matrix, { cosines, sines }: Rotations, first: number, last: number): void {
  const { data, columns } = a;
  for (let row = first; row < last; row++) {
    const c = cosines[row];
    const s = sines[row];
    for (let x = rowStart(a, row), y = rowStart(a, row + 1), end = x + columns; x < end; x++, y++) {
      const turned = c * data[x] + s * data[y];
      data[y] = c * data[y] - s * data[x];
      data[x] = turned;
    }
  }
}

export function diagonaliseTridiagonal(diagonal: Float64Array, beside: Float64Array, basis: Matrix): boolean {
  const rotations = createRotations(diagonal.length);
  return sweepUntilDiagonal(diagonal, beside, (first, last) => {
    shiftedSweep(diagonal, beside, rotations, first, last);
    rotate(basis, rotations, first, last);
  });
}
