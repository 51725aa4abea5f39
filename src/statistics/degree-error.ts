// The error of cutting a chaos at its degree. Tested against the polynomials of the next degree, the solution leaves
// a residual R, and K_0⁻¹ R is near the coefficients that those polynomials would get. That matrix is several times
// the size of U, so only Ωᵀ K_0⁻¹ R is formed, for a few random columns Ω.
import { ADD, type Matrix, TRANSPOSE_A } from "../kernels/kernels.js";
import { identityMatrix, matrixOf, pickRows, rowRange } from "../kernels/matrix.js";
import { fastestKernels } from "../kernels/select.js";
import { type CsrMatrix, identityCsr, transposeCsr } from "../linalg/csr.js";
import { scaledCopy } from "../linalg/dense-arrays.js";
import { denseMatrix, denseShape } from "../linalg/dense-matrix.js";
import { advance, chaosSize, coupling, galerkinMatrices, totalDegreeBasis } from "../problems/chaos-basis.js";
import { multiplyTransposed, windowOn } from "../problems/dense-products.js";
import type { BasisAndMesh, TotalDegreeBasis } from "../problems/types.js";
import { checkProblem } from "../solver/problem.js";
import { solve } from "../solver/solve.js";
import type { DenseMatrix, Factors, Problem, SolveOptions, SolverOptions } from "../solver/types.js";
import { InputError, KronsolveError } from "../support/errors.js";
import { Random } from "../support/random.js";
import { toBasisTable } from "./basis-table.js";
import { toExpansion } from "./expansion.js";
import { rowEnergies } from "./row-energies.js";

export interface DegreeError {
  readonly degree: number;
  /** The root mean square of the error over the variables and the rows, divided by that of the true solution. */
  readonly relativeError: number;
  /** For each variable, its share of the squared error. The shares add up to 1, unless the error is 0. */
  readonly shares: Float64Array;
}

export type DegreeErrorOptions = Pick<SolverOptions, "threads" | "backend"> &
  Pick<SolveOptions, "signal" | "memoryBudget">;

/** The estimate's standard deviation is then at most 1 / sqrt(2 PROBES) of its size. */
const PROBES = 32;
/** The largest `a` of `tailFactor`, whose pole at 1 would magnify the noise without bound. */
const MOST_CONTRAST = 0.93;
const SLAB_FUNCTIONS = 4096;

/** Estimates how far the solution of a chaos problem is from that of an infinite degree. */
export async function degreeError(
  problem: Problem & BasisAndMesh,
  solution: Factors,
  options: DegreeErrorOptions = {},
): Promise<DegreeError> {
  const { basis, degree } = requireEstimable(problem);
  const { V, W } = toExpansion(solution, basis);
  const [rows, rank] = V.shape;
  if (rows !== problem.K[0].rows)
    throw new InputError(`V has ${rows} rows, but the K matrices have ${problem.K[0].rows}`);
  // The result does not depend on the solution's scale, but its squares could overflow or vanish.
  for (const { data } of [V, W]) data.set(scaledCopy(data, data.length).scaled);
  const [solutionSquares, variables] = [total(rowEnergies(W, V)), problem.K.length - 1];
  if (solutionSquares === 0 || variables === 0)
    return { degree, relativeError: 0, shares: new Float64Array(variables) };

  const probes = randomProbes(rows);
  const adjoints = await solveTransposed(problem.K[0], probes, options);
  const inFactorOf = (block: Matrix): DenseMatrix => {
    const product = denseMatrix(rank, block.columns);
    fastestKernels().multiply(windowOn(product), windowOn(V), block, 1, TRANSPOSE_A);
    return product;
  };
  const responses = problem.K.slice(1).map((term) => windowOn(inFactorOf(transposedProduct(term, adjoints))));
  const squares = squaresByVariable(basis, degree, windowOn(W), responses);
  const nextSquares = total(squares);
  if (nextSquares === 0) return { degree, relativeError: 0, shares: squares };

  // Odd and even degrees can differ greatly, so the decay is taken over two. The same probes measure the earlier
  // degree, so that most of their noise cancels in the ratio.
  const from = Math.max(degree - 1, 0);
  const earlierRows = rowRange(windowOn(W), firstOfDegree(variables, from), firstOfDegree(variables, from + 1));
  const earlier = matrixOf(earlierRows.rows, probes.shape[1]);
  fastestKernels().multiply(earlier, earlierRows, windowOn(inFactorOf(windowOn(probes))), 1, 0);
  const tail = tailFactor((nextSquares / fastestKernels().dot(earlier, earlier)) ** (1 / (degree + 1 - from)));
  const shares = squares.map((part) => part / nextSquares);
  const error = tail * Math.sqrt(nextSquares);
  return { degree, relativeError: error / Math.hypot(error, Math.sqrt(solutionSquares)), shares };
}

/**
 * Where the coefficients fall slowly, the later degrees and their pull on the earlier ones add to the error.
 * For `(1 + a ξ) u = 1` at a high degree, `K_0⁻¹ R` is `a / 2` times the last coefficient, and the whole error is
 * `(1 − a²)^(−3/4)` times that. `decay` is the measured `(a / 2)²`.
 */
function tailFactor(decay: number): number {
  return (1 - Math.min(4 * decay, MOST_CONTRAST ** 2)) ** -0.75;
}

function firstOfDegree(variables: number, degree: number): number {
  return degree === 0 ? 0 : chaosSize(variables, degree - 1);
}

/** Refuses a problem whose next degree is not known: one whose G are not those that `chaosProblem` builds. */
export function requireEstimable(problem: Problem & BasisAndMesh): { basis: TotalDegreeBasis; degree: number } {
  const { G, columns } = checkProblem(problem);
  const refusal = (cause: string): InputError => new InputError(`The degree's error cannot be estimated: ${cause}`);
  if (problem.basis === undefined) throw refusal("the problem has no chaos basis");
  const table = toBasisTable(problem.basis, columns);
  const degree = table.functions[columns - 1].reduce((sum, factor) => sum + factor.degree, 0);
  const isComplete = table.variables === G.length - 1 && chaosSize(table.variables, degree) === columns;
  const basis = isComplete ? totalDegreeBasis(table.variables, degree, table) : undefined;
  if (basis === undefined || !galerkinMatrices(basis).every((matrix, term) => areEqual(matrix, G[term]))) {
    throw refusal("the G matrices are not those of a total-degree chaos in kronsolve's order");
  }
  if (degree === 0 && denseShape(problem.f, "f")[1] > 1) throw refusal("a random load needs a degree of at least 1");
  return { basis, degree };
}

function areEqual(a: CsrMatrix, b: CsrMatrix): boolean {
  const lists = ["rowPointers", "columnIndices", "values"] as const;
  return lists.every((list) => a[list].every((value, at) => value === b[list][at]));
}

function identity(size: number): DenseMatrix {
  return denseMatrix(size, size, identityMatrix(size).data as Float64Array);
}

/** `Ω`, such that the mean of `Ω Ωᵀ` is the identity. A few rows get the identity itself. */
function randomProbes(rows: number): DenseMatrix {
  if (rows <= PROBES) return identity(rows);
  const random = new Random(rows);
  const signs = new Float64Array(rows * PROBES).map(() => (random.word() & 1 ? 1 : -1) / Math.sqrt(PROBES));
  return denseMatrix(rows, PROBES, signs);
}

/** `K_0⁻ᵀ f`, as an equation of one term. */
async function solveTransposed(mean: CsrMatrix, f: DenseMatrix, options: DegreeErrorOptions): Promise<DenseMatrix> {
  const [, count] = f.shape;
  // Even if all of the residual lies along one direction, it changes the probes' part in that direction by 1%.
  const tol = 0.01 / Math.sqrt(mean.rows);
  const result = await solve(
    { K: [transposeCsr(mean)], G: [identityCsr(count)], f, g: identity(count) },
    { ...options, tol },
  );
  if (result.converged) return multiplyTransposed(result.V, result.W);
  throw new KronsolveError(`The degree's error cannot be estimated: the solve with K0 ended as ${result.stopReason}`);
}

/** `Aᵀ x`. */
function transposedProduct(A: CsrMatrix, x: DenseMatrix): Matrix {
  const { rows, rowPointers, columnIndices, values } = transposeCsr(A);
  const product = matrixOf(rows, x.shape[1]);
  const terms = { pointers: rowPointers, indices: columnIndices, values: matrixOf(values.length, 1, values) };
  fastestKernels().sparseMultiply(product, terms, windowOn(x));
  return product;
}

/**
 * The squared coefficients of the next degree's polynomials, each shared among the variables as its degree is.
 * `responses[i]` is `(Ωᵀ K_0⁻¹ K_(i+1) V)ᵀ`.
 */
function squaresByVariable(basis: TotalDegreeBasis, degree: number, W: Matrix, responses: Matrix[]): Float64Array {
  const kernels = fastestKernels();
  const [variables, width] = [responses.length, responses[0].columns];
  const squares = new Float64Array(variables);
  // Multiplying by a variable keeps the order, so each variable meets the last degree's rows of W one after another.
  const nextRow = responses.map(() => firstOfDegree(variables, degree));
  const powers = Int32Array.from(basis.multiIndices.data.subarray((W.rows - 1) * variables));
  for (let left = chaosSize(variables, degree + 1) - W.rows; left > 0; left -= SLAB_FUNCTIONS) {
    const count = Math.min(left, SLAB_FUNCTIONS);
    const users = responses.map(() => ({ functions: [] as number[], powers: [] as number[] }));
    for (let at = 0; at < count; at++) {
      advance(powers);
      for (let variable = 0; variable < variables; variable++) {
        if (powers[variable] === 0) continue;
        users[variable].functions.push(at);
        users[variable].powers.push(powers[variable]);
      }
    }
    const coefficients = matrixOf(count, width);
    for (const [variable, user] of users.entries()) {
      const height = user.functions.length;
      const rows = matrixOf(height, W.columns);
      const couplings = Float64Array.from(user.powers, (power) => coupling(basis, power));
      kernels.scaleRows(
        rows,
        rowRange(W, nextRow[variable], nextRow[variable] + height),
        matrixOf(height, 1, couplings),
      );
      kernels.multiply(pickRows(coefficients, Int32Array.from(user.functions)), rows, responses[variable], 1, ADD);
      nextRow[variable] += height;
    }
    const sizes = new Float64Array(count);
    for (let at = 0; at < count * width; at++) sizes[Math.floor(at / width)] += coefficients.data[at] ** 2;
    for (const [variable, user] of users.entries()) {
      squares[variable] +=
        user.functions.reduce((sum, row, at) => sum + sizes[row] * user.powers[at], 0) / (degree + 1);
    }
  }
  return squares;
}

function total(values: Float64Array): number {
  return values.reduce((partial, value) => partial + value, 0);
}
