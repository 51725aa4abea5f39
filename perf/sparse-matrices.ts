// Finite difference and finite element matrices for timing factorisations.
import { type CsrMatrix, csrFromTriplets } from "../src/linalg/csr.js";
import { Random } from "../src/support/random.js";

/** The three diagonals of a matrix in one dimension. */
type Stencil = readonly [number, number, number];

const IDENTITY: Stencil = [0, 1, 0];
const MASS: Stencil = [1 / 6, 2 / 3, 1 / 6];

/** `sum_d M ⊗ … ⊗ S_d ⊗ … ⊗ M` on a grid, where `S_d` is diffusion with the cell Péclet number `winds[d]`. */
function onGrid(side: number, mass: Stencil, winds: readonly number[]): CsrMatrix {
  const [rowIndices, columnIndices, values]: number[][] = [[], [], []];
  const size = side ** winds.length;
  for (let neighbour = 0; neighbour < 3 ** winds.length; neighbour++) {
    const moves = winds.map((_, axis) => (Math.floor(neighbour / 3 ** axis) % 3) - 1);
    const terms = winds.map((wind, along) =>
      moves.reduce((all, move, axis) => all * (axis === along ? [-1 - wind, 2, -1 + wind] : mass)[move + 1], 1),
    );
    if (terms.every((term) => term === 0)) continue;
    const shift = moves.reduce((sum, move, axis) => sum + move * side ** axis, 0);
    const value = terms.reduce((sum, term) => sum + term);
    for (let node = 0; node < size; node++) {
      if (moves.some((move, axis) => [-1, side].includes((Math.floor(node / side ** axis) % side) + move))) continue;
      rowIndices.push(node);
      columnIndices.push(node + shift);
      values.push(value);
    }
  }
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

export const differences = (side: number, winds: readonly number[]): CsrMatrix => onGrid(side, IDENTITY, winds);
export const elements = (side: number, winds: readonly number[]): CsrMatrix => onGrid(side, MASS, winds);

/** The Laplacian, plus a little mass, of a cube of tetrahedra. Faces are cut at random, and the nodes are shuffled. */
export function shuffledTetrahedra(side: number): CsrMatrix {
  const [random, size] = [new Random(1), side ** 3];
  const keys = Array.from({ length: size }, () => random.uniform());
  const labels = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
  const [rowIndices, columnIndices, values] = [[...labels], [...labels], labels.map(() => 0.01)];
  const join = (first: number, second: number): void => {
    const [i, j] = [labels[first], labels[second]];
    rowIndices.push(i, j, i, j);
    columnIndices.push(i, j, j, i);
    values.push(1, 1, -1, -1);
  };
  const strides = [1, side, side * side];
  for (let node = 0; node < size; node++) {
    const open = strides.filter((stride) => (Math.floor(node / stride) % side) + 1 < side);
    for (const [at, first] of open.entries()) {
      join(node, node + first);
      for (const second of open.slice(at + 1)) {
        if (random.uniform() < 0.5) join(node, node + first + second);
        else join(node + first, node + second);
      }
    }
    if (open.length === 3) join(node, node + 1 + side + side * side);
  }
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}
