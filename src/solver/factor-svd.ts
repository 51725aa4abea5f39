import { createRequire } from "node:module";
import type NdarrayOps from "ndarray-ops";
import { TRANSPOSE_A } from "../kernels/kernels.js";
import { matrixOf } from "../kernels/matrix.js";
import { fastestKernels } from "../kernels/select.js";
import { showValue } from "../linalg/array-check.js";
import { exponentNear, transposeDense } from "../linalg/dense-arrays.js";
import { denseMatrix, toDenseMatrix } from "../linalg/dense-matrix.js";
import { LqFactors } from "../linalg/lq.js";
import { type Svd, svd } from "../linalg/svd.js";
import { InputError } from "../support/errors.js";
import { factorShape } from "./factor-shape.js";
import type { DenseMatrix, Factors } from "./types.js";

/** Where to cut. With both, the smaller result is taken. */
export interface TruncateOptions {
  /** Keep at most this many columns. */
  readonly rank?: number;
  /** Keep the fewest columns that change `U` by at most this share of its Frobenius norm. */
  readonly tol?: number;
}

/** `U = rootScale² left.Qᵀ core right.Q`. The scale itself may be past the range of doubles. */
interface Decomposition {
  readonly left: LqFactors;
  readonly right: LqFactors;
  readonly core: Svd;
  readonly rootScale: number;
}

/** Loaded on first use, since it compiles all its operations as it loads. */
const loadOps = (): typeof NdarrayOps => createRequire(import.meta.url)("ndarray-ops");

/** The singular values of `V W^T`, descending, each to about machine precision times the largest. */
export function singularValues(factors: Factors): Float64Array {
  const { core, rootScale } = decompose(factors);
  return core.values.map((value) => value * rootScale * rootScale);
}

/** The best approximation of lower rank. Its columns are the singular vectors, times the roots of the singular values. */
export function truncate(factors: Factors, options: TruncateOptions): Factors {
  const { rank = Infinity, tol } = requireCut(options);
  const { rows, columns } = factorShape(factors);
  const { left, right, core, rootScale } = decompose(factors);
  const kept = Math.min(rank, tol === undefined ? core.values.length : rankWithin(core.values, tol));
  const ops = loadOps();
  const expand = (side: LqFactors, vectors: Float64Array, length: number): DenseMatrix => {
    const byRows = denseMatrix(kept, length, side.expand(vectors, kept));
    for (let at = 0; at < kept; at++) ops.mulseq(byRows.pick(at, null), Math.sqrt(core.values[at]) * rootScale);
    return denseMatrix(length, kept, transposeDense(byRows.data, kept, length));
  };
  return { V: expand(left, core.left, rows), W: expand(right, core.right, columns) };
}

function requireCut(options: TruncateOptions): TruncateOptions {
  const { rank, tol, ...others } = typeof options === "object" && options !== null ? options : ({} as TruncateOptions);
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new InputError(`truncate has no option ${showValue(unknown)}, only rank and tol`);
  if (rank === undefined && tol === undefined) throw new InputError("truncate needs {rank} or {tol}");
  if (rank !== undefined && !(Number.isInteger(rank) && rank >= 0)) {
    throw new InputError(`rank must be a whole number from 0 up, not ${showValue(rank)}`);
  }
  if (tol !== undefined && !(Number.isFinite(tol) && tol >= 0)) {
    throw new InputError(`tol must be a number from 0 up, not ${showValue(tol)}`);
  }
  return options;
}

function rankWithin(values: Float64Array, tol: number): number {
  const allowed = tol * values.reduce((norm, value) => Math.hypot(norm, value), 0);
  let rank = values.length;
  for (let dropped = 0; rank > 0; rank--) {
    dropped = Math.hypot(dropped, values[rank - 1]);
    if (dropped > allowed) break;
  }
  return rank;
}

function decompose(factors: Factors): Decomposition {
  const { rank } = factorShape(factors);
  const kernels = fastestKernels();
  const [left, right] = (["V", "W"] as const).map((name) => {
    const { data, shape } = toDenseMatrix(factors[name], name);
    const byRows = denseMatrix(rank, shape[0], transposeDense(data, shape[0], rank));
    const exponents = normaliseRows(byRows);
    return { exponents, lq: new LqFactors(byRows.data, rank, shape[0], kernels) };
  });
  const exponents = left.exponents.map((exponent, at) => exponent + right.exponents[at]);
  const half = Math.ceil(exponents.reduce((a, b) => Math.max(a, b), -2044) / 2);
  const weights = exponents.map((exponent) => 2 ** (exponent - 2 * half));
  const [height, width] = [left.lq.size, right.lq.size];
  const weighted = matrixOf(
    rank,
    width,
    right.lq.lower.map((value, at) => value * weights[Math.floor(at / width)]),
  );
  const core = new Float64Array(height * width);
  if (core.length > 0) {
    kernels.multiply(matrixOf(height, width, core), matrixOf(rank, height, left.lq.lower), weighted, 1, TRANSPOSE_A);
  }
  return { left: left.lq, right: right.lq, core: svd(core, height, width), rootScale: 2 ** half };
}

/** Divides each row by a power of two near its largest entry. Returns the exponents: -Infinity for a zero row. */
function normaliseRows(matrix: DenseMatrix): number[] {
  const ops = loadOps();
  return Array.from({ length: matrix.shape[0] }, (_, at) => {
    const row = matrix.pick(at, null);
    const largest = ops.norminf(row);
    if (largest === 0) return -Infinity;
    const exponent = exponentNear(largest);
    ops.mulseq(row, 2 ** -exponent);
    return exponent;
  });
}
