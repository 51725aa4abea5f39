import { denseMatrix } from "../linalg/dense-matrix.js";
import { type Svd, svd } from "../linalg/svd.js";
import { describeProblem } from "../solver/describe.js";
import type { DenseMatrix, Factors, Problem, Progress } from "../solver/types.js";
import { InputError, LimitError } from "../support/errors.js";
import type { Cell } from "./axes.js";
import { dot, expand, FullEquation, rowsOf } from "./full-equation.js";
import type { Finished } from "./row.js";

const MAX_UNKNOWNS = 250_000;

/** Watches one solve, and compares it with the true solution. */
export interface Measure {
  readonly onProgress?: (progress: Progress) => void;
  finish(factors: Factors): Pick<Finished, "angles" | "energyErrors">;
}

export async function startMeasure(kind: NonNullable<Cell["measure"]>, problem: Problem): Promise<Measure> {
  const { rows, columns, symmetric } = await describeProblem(problem);
  if (!symmetric) throw new InputError(`the measure ${kind} needs a symmetric equation`);
  if (rows * columns > MAX_UNKNOWNS) {
    throw new LimitError(`the measure ${kind} takes at most ${MAX_UNKNOWNS} unknowns, not ${rows} × ${columns}`);
  }
  const equation = new FullEquation(problem);
  const truth = equation.solve();
  const decomposition = svd(truth.data, rows, columns);
  return kind === "angles" ? angles(decomposition) : energyErrors(equation, truth, decomposition);
}

function energyErrors(equation: FullEquation, truth: DenseMatrix, { values, left, right }: Svd): Measure {
  const scale = equation.norm(truth.data) || 1;
  const minus = (matrix: Float64Array, factors: Factors): Float64Array =>
    expand(factors).map((value, at) => matrix[at] - value);

  const [rows, columns] = truth.shape;
  let tail: Float64Array = truth.data;
  const truncatedSvd = Array.from(values, (value, at) => {
    const scaled = vectorOf(left, at, rows).map((entry) => value * entry);
    tail = minus(tail, { V: denseMatrix(rows, 1, scaled), W: denseMatrix(columns, 1, vectorOf(right, at, columns)) });
    return equation.norm(tail) / scale;
  });

  const errorByRank = new Map<number, number>();
  const record = (factors: Factors): void => {
    errorByRank.set(factors.V.shape[1], equation.norm(minus(truth.data, factors)) / scale);
  };
  return {
    onProgress: (progress) => record(progress.factors()),
    finish(factors) {
      record(factors);
      const steps = Array.from(errorByRank, ([rank, error]) => ({ rank, error }));
      return { energyErrors: { steps, truncatedSvd } };
    },
  };
}

function angles({ values, left, right }: Svd): Measure {
  const cosines = (singularVectors: Float64Array, factor: DenseMatrix): number[][] => {
    const columns = rowsOf(factor.transpose(1, 0));
    const lengths = columns.map((column) => Math.sqrt(dot(column, column)) || 1);
    return Array.from(values, (_, at) => {
      const vector = vectorOf(singularVectors, at, factor.shape[0]);
      return columns.map((column, j) => Number((Math.abs(dot(vector, column)) / lengths[j]).toPrecision(4)));
    });
  };
  return {
    finish: ({ V, W }) => ({ angles: { singularValues: [...values], V: cosines(left, V), W: cosines(right, W) } }),
  };
}

function vectorOf(vectors: Float64Array, index: number, length: number): Float64Array {
  return vectors.subarray(index * length, (index + 1) * length);
}
