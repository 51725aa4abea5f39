import { scramble } from "../support/random.js";
import { factorFronts } from "./fronts/factor.js";
import { solve } from "./fronts/solve.js";
import { ADD, type Kernels, type Matrix, type Pattern, type SparseTerms, TRANSPOSE_A, TRANSPOSE_B } from "./kernels.js";
import { fillZero, rowRange, rowStart } from "./matrix.js";
import { smooth } from "./portable-multigrid.js";
import { solveDense } from "./portable-solve-dense.js";

/** Copies an operand so that the sum of a product runs along its rows, padded with zero rows to a multiple of 4. */
function packed(matrix: Matrix, transposed: boolean): Float64Array {
  const { data, rows, columns } = matrix;
  const [lines, depth] = transposed ? [columns, rows] : [rows, columns];
  const out = new Float64Array(((lines + 3) & ~3) * depth);
  const [rowStep, columnStep] = transposed ? [1, depth] : [depth, 1];
  for (let row = 0; row < rows; row++) {
    const start = rowStart(matrix, row);
    for (let column = 0; column < columns; column++) out[row * rowStep + column * columnStep] = data[start + column];
  }
  return out;
}

const tile = new Float64Array(8);

/** Fills `tile` with the products of two lines of `a` and four of `b`. */
function multiplyTile(a: Float64Array, aStart: number, b: Float64Array, bStart: number, depth: number): void {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  let s4 = 0;
  let s5 = 0;
  let s6 = 0;
  let s7 = 0;
  for (let at = 0; at < depth; at++) {
    const upper = a[aStart + at];
    const lower = a[aStart + depth + at];
    const b0 = b[bStart + at];
    const b1 = b[bStart + depth + at];
    const b2 = b[bStart + 2 * depth + at];
    const b3 = b[bStart + 3 * depth + at];
    s0 += upper * b0;
    s1 += upper * b1;
    s2 += upper * b2;
    s3 += upper * b3;
    s4 += lower * b0;
    s5 += lower * b1;
    s6 += lower * b2;
    s7 += lower * b3;
  }
  tile[0] = s0;
  tile[1] = s1;
  tile[2] = s2;
  tile[3] = s3;
  tile[4] = s4;
  tile[5] = s5;
  tile[6] = s6;
  tile[7] = s7;
}

function multiply(c: Matrix, a: Matrix, b: Matrix, alpha: number, flags: number): void {
  const depth = flags & TRANSPOSE_A ? a.rows : a.columns;
  const left = packed(a, (flags & TRANSPOSE_A) !== 0);
  const right = packed(b, (flags & TRANSPOSE_B) === 0);
  if (!(flags & ADD)) fillZero(c);
  for (let row = 0; row < c.rows; row += 2) {
    for (let column = 0; column < c.columns; column += 4) {
      multiplyTile(left, row * depth, right, column * depth, depth);
      for (let i = 0; i < 2 && row + i < c.rows; i++) {
        const start = rowStart(c, row + i) + column;
        for (let j = 0; j < 4 && column + j < c.columns; j++) c.data[start + j] += alpha * tile[4 * i + j];
      }
    }
  }
}

function addScaled(
  out: Matrix["data"],
  to: number,
  scale: number,
  x: Matrix["data"],
  from: number,
  count: number,
): void {
  for (let at = 0; at < count; at++) out[to + at] += scale * x[from + at];
}

function sparseMultiply(out: Matrix, { pointers, indices, values }: SparseTerms, x: Matrix): void {
  fillZero(out);
  const width = x.columns;
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++) {
      const from = rowStart(x, indices[entry]);
      const at = rowStart(values, entry);
      for (let term = 0; term < values.columns; term++) {
        addScaled(out.data, to + term * width, values.data[at + term], x.data, from, width);
      }
    }
  }
}

function sparseAccumulate(out: Matrix, { pointers, indices, values }: SparseTerms, z: Matrix, alpha: number): void {
  const width = out.columns;
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++) {
      const from = rowStart(z, indices[entry]);
      const at = rowStart(values, entry);
      for (let term = 0; term < values.columns; term++) {
        addScaled(out.data, to, alpha * values.data[at + term], z.data, from + term * width, width);
      }
    }
  }
}

function sampleProducts(out: Matrix, { pointers, indices }: Pattern, x: Matrix, y: Matrix): void {
  for (let row = 0; row < x.rows; row++) {
    const line = rowRange(x, row, row + 1);
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++)
      out.data[out.offset + entry] += dot(line, rowRange(y, indices[entry], indices[entry] + 1));
  }
}

function axpby(out: Matrix, alpha: number, x: Matrix, beta: number): void {
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    const from = rowStart(x, row);
    for (let column = 0; column < out.columns; column++) {
      out.data[to + column] = alpha * x.data[from + column] + (beta === 0 ? 0 : beta * out.data[to + column]);
    }
  }
}

function transpose(out: Matrix, x: Matrix): void {
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    for (let column = 0; column < out.columns; column++) out.data[to + column] = x.data[rowStart(x, column) + row];
  }
}

function randomise(out: Matrix, firstKey: number, secondKey: number): void {
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    const start = firstKey + row * out.columns;
    for (let at = 0; at < out.columns; at++)
      out.data[to + at] = (scramble(scramble((start + at) | 0) ^ secondKey) + 0.5) * (Math.sqrt(12) * 2 ** -32);
  }
}

function scaleRows(out: Matrix, x: Matrix, scales: Matrix): void {
  for (let row = 0; row < out.rows; row++) {
    const to = rowStart(out, row);
    const from = rowStart(x, row);
    const scale = scales.data[rowStart(scales, row)];
    for (let column = 0; column < out.columns; column++) out.data[to + column] = scale * x.data[from + column];
  }
}

function copyColumns(out: Matrix, to: Int32Array, x: Matrix, from: Int32Array): void {
  for (let row = 0; row < out.rows; row++) {
    const target = rowStart(out, row);
    const source = rowStart(x, row);
    for (let at = 0; at < to.length; at++) out.data[target + to[at]] = x.data[source + from[at]];
  }
}

function dot(x: Matrix, y: Matrix): number {
  let sum = 0;
  for (let row = 0; row < x.rows; row++) {
    const xStart = rowStart(x, row);
    const yStart = rowStart(y, row);
    for (let column = 0; column < x.columns; column++) sum += x.data[xStart + column] * y.data[yStart + column];
  }
  return sum;
}

function rowSquares(out: Matrix, x: Matrix, weights: Matrix): void {
  const first = rowStart(weights, 0);
  for (let row = 0; row < x.rows; row++) {
    const from = rowStart(x, row);
    let sum = 0;
    for (let column = 0; column < x.columns; column++)
      sum += (weights.data[first + column] * x.data[from + column]) ** 2;
    out.data[rowStart(out, row)] = sum;
  }
}

function columnSquares(out: Matrix, x: Matrix, weights: Matrix): void {
  fillZero(out);
  const to = rowStart(out, 0);
  for (let row = 0; row < x.rows; row++) {
    const from = rowStart(x, row);
    const weight = weights.data[rowStart(weights, row)];
    for (let column = 0; column < x.columns; column++) {
      const value = weight * x.data[from + column];
      out.data[to + column] += value * value;
    }
  }
}

/** Plain TypeScript kernels. They define what the native ones must do. */
export const portableKernels: Kernels = {
  multiply,
  sparseMultiply,
  sparseAccumulate,
  smooth,
  sampleProducts,
  solve,
  factorFronts: (job, task, stage) => factorFronts(job, task, stage, multiply),
  axpby,
  transpose,
  scaleRows,
  clear: fillZero,
  randomise,
  copyColumns,
  solveDense,
  rowSquares,
  dot,
  columnSquares,
};
