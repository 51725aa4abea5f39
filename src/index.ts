export type { CsrMatrix } from "./linalg/csr.js";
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
