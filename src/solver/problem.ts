// Checks the sizes of a problem and of factors, and takes the solver's own copies of what is dense.

import { refusePromise, showValue } from "../linalg/array-check.js";
import type { CsrMatrix } from "../linalg/csr.js";
import { requireCsrShape, requireExactCopy } from "../linalg/csr-check.js";
import { denseShape, toDenseMatrix } from "../linalg/dense-matrix.js";
import type { EquationInput } from "../operator/equation.js";
import type { DenseInput } from "../operator/right-hand-side.js";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { Pacer } from "../support/pacing.js";
import type { Factors, Problem, RightHandSide } from "./types.js";

/** A problem whose sizes agree. Its lists and matrix headers are copies; the arrays are still the caller's. */
export interface CheckedProblem extends Problem {
  readonly rows: number;
  readonly columns: number;
  readonly rhsColumns: number;
  readonly entries: number;
}

function checkMatrices(list: unknown, name: string): CsrMatrix[] {
  if (!Array.isArray(list)) throw new InputError(`${name} must be a list of CSR matrices, not ${showValue(list)}`);
  if (list.length === 0) throw new InputError(`${name} has no matrices: an equation needs at least one term`);
  requireWithinLimit("terms", list.length, `The number of terms in ${name}`);
  const matrices = Array.from(list, (given, at): CsrMatrix => {
    const { rows, columns, rowPointers, columnIndices, values } = requireCsrShape(given, `${name}[${at}]`);
    return { rows, columns, rowPointers, columnIndices, values };
  });
  for (const [at, matrix] of matrices.entries()) {
    const { rows, columns } = matrix;
    if (rows !== columns || rows === 0)
      throw new InputError(`${name}[${at}] must be square and not empty, but is ${rows} × ${columns}`);
    if (rows !== matrices[0].rows)
      throw new InputError(
        `${name}[${at}] is ${rows} × ${rows}, but ${name}[0] is ${matrices[0].rows} × ${matrices[0].rows}`,
      );
    requireExactCopy(matrix, `${name}[${at}]`);
  }
  return matrices;
}

/** Checks that `left right^T` is `rows` by `columns`, and returns the number of pairs. */
function checkPair(
  pair: readonly [unknown, unknown],
  names: readonly [string, string],
  rows: number,
  columns: number,
): number {
  const [left, right] = pair.map((value, at) => denseShape(value, names[at]));
  if (left[0] !== rows) throw new InputError(`${names[0]} has ${left[0]} rows, but the K matrices have ${rows}`);
  if (right[0] !== columns)
    throw new InputError(`${names[1]} has ${right[0]} rows, but the G matrices have ${columns}`);
  if (left[1] !== right[1]) throw new InputError(`${names[0]} has ${left[1]} columns, but ${names[1]} has ${right[1]}`);
  return left[1];
}

export function checkProblem(problem: Problem): CheckedProblem {
  refusePromise(problem, "The problem");
  if (typeof problem !== "object" || problem === null)
    throw new InputError(`The problem must be an object {K, G, f, g}, not ${showValue(problem)}`);
  const { f, g } = problem;
  const [K, G] = [checkMatrices(problem.K, "K"), checkMatrices(problem.G, "G")];
  if (K.length !== G.length) throw new InputError(`K has ${K.length} matrices, but G has ${G.length}`);
  const [rows, columns] = [K[0].rows, G[0].rows];
  const entries = [...K, ...G].reduce((sum, { values }) => sum + values.length, 0);
  return { K, G, f, g, rows, columns, rhsColumns: checkPair([f, g], ["f", "g"], rows, columns), entries };
}

const AT_ONCE = 1 << 18;

async function copyDense(value: RightHandSide, name: string): Promise<DenseInput> {
  const [rows, columns] = denseShape(value, name);
  if (rows * columns <= AT_ONCE || !("shape" in value) || value.shape.length < 2)
    return { rows, columns, data: toDenseMatrix(value, name).data };
  const data = new Float64Array(rows * columns);
  await new Pacer().inSlices(rows, columns, (from, to) => {
    data.set(
      toDenseMatrix(value.hi(to, columns).lo(from, 0), from > 0 ? `${name}, counting from row ${from}` : name).data,
      from * columns,
    );
  });
  return { rows, columns, data };
}

export async function equationInput({ K, G, f, g }: CheckedProblem): Promise<EquationInput> {
  const [left, right] = await Promise.all([copyDense(f, "f"), copyDense(g, "g")]);
  return { K, G, f: left, g: right };
}

/** `prefix` opens the names in messages. */
export function copyFactors(
  factors: Factors,
  { rows, columns }: CheckedProblem,
  prefix: string,
): Promise<[DenseInput, DenseInput]> {
  refusePromise(factors, "The solution");
  const names = [`${prefix}V`, `${prefix}W`] as const;
  checkPair([factors?.V, factors?.W], names, rows, columns);
  return Promise.all([copyDense(factors.V, names[0]), copyDense(factors.W, names[1])]);
}
