export type { CsrMatrix } from "./linalg/csr.js";
export { BENCHMARK_NAMES, type BenchmarkName, benchmarkProblem } from "./problems/benchmarks.js";
export type { ChaosBasis, Mesh, ProblemSize, Rectangle, StochasticProblem } from "./problems/types.js";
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
  CallbackError,
  InputError,
  KronsolveError,
  LimitError,
  NotDefiniteError,
  UnavailableError,
  WorkerError,
} from "./support/errors.js";
