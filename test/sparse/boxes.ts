// Trilinear elements on a box with a held boundary.
import { type CsrMatrix, csrFromTriplets } from "../../src/linalg/csr.js";

export interface Box {
  /** Along each side. */
  readonly cells: number;
  readonly lengths?: readonly number[];
  /** At a cell's centre, with each coordinate between 0 and 1. */
  readonly coefficient?: (x: number, y: number, z: number) => number;
  /** Along the first side. */
  readonly wind?: number;
}

const offsets = (count: number, base: number): number[][] =>
  Array.from({ length: count }, (_, at) => [at % base, Math.floor(at / base) % base, Math.floor(at / base ** 2)]);
const CORNERS = offsets(8, 2);
const NEIGHBOURS = offsets(27, 3);

/** `−div(a grad u) + wind ∂u/∂x` */
export function boxMatrix({ cells, lengths = [1, 1, 1], coefficient = () => 1, wind = 0 }: Box): CsrMatrix {
  const h = lengths.map((length) => length / cells);
  const couplings = CORNERS.flatMap((own) =>
    CORNERS.map((other) => {
      const [mx, my, mz] = h.map((width, axis) => width / (own[axis] === other[axis] ? 3 : 6));
      const [sx, sy, sz] = h.map((width, axis) => (own[axis] === other[axis] ? 1 : -1) / width);
      const slot = other.reduce((sum, place, axis) => sum + (1 + place - own[axis]) * 3 ** axis, 0);
      return { slot, diffusion: sx * my * mz + mx * sy * mz + mx * my * sz, drift: wind * (other[0] - 0.5) * my * mz };
    }),
  );
  const side = cells - 1;
  const [rows, entries] = [side ** 3, (3 * side - 2) ** 3];
  const [rowPointers, columnIndices, values] = [
    new Int32Array(rows + 1),
    new Int32Array(entries),
    new Float64Array(entries),
  ];
  const stencil = new Float64Array(27);
  const inside = (place: number): boolean => place >= 0 && place < side;
  for (let row = 0, top = 0; row < rows; row++) {
    const [i, j, k] = [row % side, Math.floor(row / side) % side, Math.floor(row / side ** 2)];
    stencil.fill(0);
    for (const [corner, [a, b, c]] of CORNERS.entries()) {
      const weight = coefficient((i + 1.5 - a) / cells, (j + 1.5 - b) / cells, (k + 1.5 - c) / cells);
      for (let at = 8 * corner; at < 8 * corner + 8; at++)
        stencil[couplings[at].slot] += weight * couplings[at].diffusion + couplings[at].drift;
    }
    for (let slot = 0; slot < 27; slot++) {
      const step = NEIGHBOURS[slot];
      if (!(inside(i + step[0] - 1) && inside(j + step[1] - 1) && inside(k + step[2] - 1))) continue;
      columnIndices[top] = row + step[0] - 1 + side * (step[1] - 1 + side * (step[2] - 1));
      values[top++] = stencil[slot];
    }
    rowPointers[row + 1] = top;
  }
  return { rows, columns: rows, rowPointers, columnIndices, values };
}

const isOdd = (x: number, y: number, z: number, per: number): boolean =>
  (Math.floor(per * x) + Math.floor(per * y) + Math.floor(per * z)) % 2 === 1;

/** What multigrid must cope with. */
export const HARD_BOXES: Record<string, Omit<Box, "cells">> = {
  uniform: {},
  "inclusions of 1e6": {
    coefficient: (...place) => (place.every((x) => Math.abs(((2 * x) % 1) - 0.5) < 0.25) ? 1e6 : 1),
  },
  "layers of 1e-4": { coefficient: (_, __, z) => (isOdd(0, 0, z, 5) ? 1e-4 : 1) },
  "checkerboard of 1e4": { coefficient: (x, y, z) => (isOdd(x, y, z, 4) ? 1e4 : 1) },
  "flat cells, 1:100": { lengths: [1, 1, 0.01] },
  "long cells, 100:1": { lengths: [100, 1, 1] },
  "cells of 1:3:9": { lengths: [1, 3, 9] },
  "wind of 20": { wind: 20 },
};

/** Linear elasticity with Poisson's ratio 0.3. `place` numbers the unknowns, given a node, a component and the nodes' count. */
export function elasticBox(
  cells: number,
  place: (node: number, component: number, nodes: number) => number,
): CsrMatrix {
  const side = cells - 1;
  const nodes = side ** 3;
  // In one dimension, by offset: the products of two hat functions, of which none, one or both are differentiated.
  const [mass, slope, stiffness] = [
    [1 / 6, 2 / 3, 1 / 6],
    [-0.5, 0, 0.5],
    [-1, 2, -1],
  ];
  const [rowIndices, columnIndices, values]: number[][] = [[], [], []];
  for (const step of NEIGHBOURS) {
    const second = (i: number, j: number): number =>
      step.reduce(
        (all, at, axis) => all * [mass, slope, stiffness][Number(axis === i) + Number(axis === j)][at],
        i === j ? 1 : -1,
      );
    const laplace = second(0, 0) + second(1, 1) + second(2, 2);
    for (const [node, own] of offsets(nodes, side).entries()) {
      const other = own.map((at, axis) => at + step[axis] - 1);
      if (other.some((at) => at < 0 || at >= side)) continue;
      for (const [i, j] of offsets(9, 3)) {
        rowIndices.push(place(node, i, nodes));
        columnIndices.push(place(other[0] + side * (other[1] + side * other[2]), j, nodes));
        values.push(2.5 * second(i, j) + (i === j ? laplace : 0));
      }
    }
  }
  return csrFromTriplets({ rows: 3 * nodes, columns: 3 * nodes, rowIndices, columnIndices, values });
}
