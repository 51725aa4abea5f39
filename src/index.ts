export { type Matrices, type MatrixLike, problemFrom } from "./formats/equation/from-matrices.js";
export type { ProblemNames, ReadProblemOptions, SavedSolution, WriteProblemOptions } from "./formats/index.js";
export { readProblem, readSolution, writeProblem, writeSolution } from "./formats/index.js";
export type { CsrMatrix } from "./linalg/csr.js";
export { type CscMatrix, csrFromCsc, csrFromDense, csrFromTriplets, type Triplets } from "./linalg/csr.js";
export { BENCHMARK_NAMES, type BenchmarkName, benchmarkProblem } from "./problems/benchmarks.js";
export { chaosProblem, type RandomSystem } from "./problems/chaos-problem.js";
export type { CovarianceFunction } from "./problems/karhunen-loeve.js";
export { type StochasticDiffusionOptions, stochasticDiffusion } from "./problems/stochastic-diffusion.js";
export type {
  BasisAndMesh,
  ChaosBasis,
  ChaosOptions,
  ChaosProblem,
  Mesh,
  ProblemSize,
  Rectangle,
  StochasticProblem,
} from "./problems/types.js";
export { createSolver, type Solver } from "./solver/create-solver.js";
export {
  column,
  entry,
  multiply,
  multiplyTransposed,
  row,
  singularValues,
  type TruncateOptions,
  truncate,
} from "./solver/factors.js";
export { exactResidual, solve } from "./solver/solve.js";
export type {
  Backend,
  DenseMatrix,
  Factors,
  Method,
  Preconditioner,
  Problem,
  Profile,
  Progress,
  SolveOptions,
  SolveResult,
  SolverOptions,
  StopReason,
} from "./solver/types.js";
export {
  type AggregateSobolIndices,
  aggregateSobolIndices,
  type DegreeError,
  type DegreeErrorOptions,
  degreeError,
  meanField,
  type SobolIndices,
  type Statistics,
  sobolIndices,
  solutionAt,
  statistics,
  varianceField,
} from "./statistics/index.js";
export {
  CallbackError,
  InputError,
  KronsolveError,
  LimitError,
  NotDefiniteError,
  UnavailableError,
  WorkerError,
} from "./support/errors.js";
