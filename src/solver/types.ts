import type { NdArray } from "ndarray";
import type { CsrMatrix } from "../linalg/csr.js";
import * as registry from "../preconditioners/registry.js";

/** A two-dimensional `ndarray` of doubles. */
export type DenseMatrix = NdArray<Float64Array>;

/** One column as a plain vector, or any number of columns as a list of rows or an `ndarray` of any strides. */
export type RightHandSide = NdArray | readonly ArrayLike<number>[] | ArrayLike<number>;

/** The equation `sum_i K[i] U G[i]^T = f g^T`. */
export interface Problem {
  readonly K: readonly CsrMatrix[];
  readonly G: readonly CsrMatrix[];
  readonly f: RightHandSide;
  readonly g: RightHandSide;
}

/** `U = V W^T`. */
export interface Factors {
  readonly V: DenseMatrix;
  readonly W: DenseMatrix;
}

export const METHODS = ["block", "r-stage-p", "pgd-gs", "pgd-update", "stage-p", "s-rank-1"] as const;
export type Method = (typeof METHODS)[number];

export const BACKENDS = ["native", "portable"] as const;
export type Backend = (typeof BACKENDS)[number];

export type Preconditioner = (typeof registry)[keyof typeof registry]["name"];
export const PRECONDITIONERS: readonly Preconditioner[] = [...new Set(Object.values(registry).map(({ name }) => name))];

export const SPARSE_SOLVERS = ["direct", "multigrid"] as const;
export const DENSE_CHOICES = ["auto", "always", "never"] as const;

export const PRECISIONS = ["mixed", "double"] as const;

export const UPDATE_SIDES = ["W", "V", "smaller"] as const;
export type UpdateSide = (typeof UPDATE_SIDES)[number];

export type StopReason =
  /** The residual meets `tol`. */
  | "tolerance"
  /** The paper's CheckConvergence is met. */
  | "epsilon"
  | "max-rank"
  /** The residual is as small as double precision allows, and above `tol`. */
  | "rounding"
  | "singular"
  /** The residual falls too slowly for any rank within reach to meet `tol`. */
  | "not-low-rank"
  /** The residual stopped falling for none of the reasons above. */
  | "stagnation"
  | "memory-budget"
  | "time-limit"
  | "aborted";

/** The state after one outer step. */
export interface Step {
  readonly rank: number;
  /** The latest estimate; the paper's methods refresh it every few steps. */
  readonly relativeResidual: number;
  readonly seconds: number;
}

export interface Progress extends Step {
  /** Copies the current factors. Valid only during the callback. */
  factors(): Factors;
}

export interface SolverOptions {
  /** Worker threads. Default: the cores that this process may use. */
  readonly threads?: number;
  /** Default: `native`, or `portable` with one warning where no native binary loads. */
  readonly backend?: Backend;
  /** Solves that run at once; later ones wait. Default 16. */
  readonly maxConcurrent?: number;
  /** Solves that may wait; one more is refused with an `UnavailableError`. Default 256. */
  readonly maxQueue?: number;
}

export interface SolveOptions {
  /** Default: `block`, or `r-stage-p` when `epsilon` is given. */
  readonly method?: Method;
  /** Stop at this relative residual. Default 1e-6. */
  readonly tol?: number;
  /** Stop by the paper's CheckConvergence instead of `tol`. */
  readonly epsilon?: number;
  /** The paper's `p_max`. Default 1000. */
  readonly maxRank?: number;
  /** The paper's `k_max`. Default 1. */
  readonly alternations?: number;
  /** The paper's `n_update`. Default 5. */
  readonly updateEvery?: number;
  /** The paper's `τ`: pairs with a larger cosine to the newest are solved again. Default 0.05. */
  readonly tau?: number;
  /** The paper's `τ_basis`, for rank-one solves. Default 1e-5. */
  readonly basisTol?: number;
  /** The paper's `τ_coupled`, for coupled solves. Default `100 epsilon`, or `tol / 10`. */
  readonly coupledTol?: number;
  /** The factor that PGD-update solves for. Default `W`. */
  readonly updateSide?: UpdateSide;
  /** Default `auto`: chosen from the matrices. */
  readonly preconditioner?: Preconditioner | "auto";
  /** How the leading term is inverted. Default `auto`: by `multigrid` where a factor would cost more. */
  readonly sparseSolver?: (typeof SPARSE_SOLVERS)[number] | "auto";
  /** Whether the block method solves for the full matrix. Default `auto`: where that is cheaper, or `U` is of nearly full rank. */
  readonly dense?: (typeof DENSE_CHOICES)[number];
  /** Default `mixed`: single precision serves wherever its error is far below the tolerance. */
  readonly precision?: (typeof PRECISIONS)[number];
  /** Default 1. */
  readonly seed?: number;
  /** Factors to start from. */
  readonly initial?: Factors;
  /** Aborting resolves with the best factors so far. */
  readonly signal?: AbortSignal;
  /** Seconds after which the best factors so far are returned. */
  readonly timeLimit?: number;
  /** Megabytes that the solve may allocate. Default: what the machine or container has. */
  readonly memoryBudget?: number;
  /** A file to which the factors are saved at intervals, and when the solve ends. */
  readonly checkpoint?: string;
  /** Seconds between checkpoints. Default 60. */
  readonly checkpointEvery?: number;
  /** Go on from `checkpoint` if that file exists. */
  readonly resume?: boolean;
  /** Adds `profile` to the result. */
  readonly profile?: boolean;
  readonly onProgress?: (progress: Progress) => void;
  /** Is told what share of a long sparse factorisation is done, from 0 to 1. */
  readonly onFactoring?: (done: number) => void;
}

export interface PhaseProfile {
  readonly phase: string;
  readonly seconds: number;
  readonly gflop: number;
  readonly gflopPerSecond: number;
}

export interface Profile {
  readonly phases: readonly PhaseProfile[];
  /** The share of the solve's time in which at most one thread worked. */
  readonly singleThreadShare: number;
  /** Seconds in work that no number of threads would split. */
  readonly serialSeconds: number;
  /** Seconds of split work, keyed by the number of pieces that it came in. */
  readonly secondsByPieces: Readonly<Record<number, number>>;
  /** Pieces of work done by each worker thread. */
  readonly piecesByWorker: readonly number[];
}

export interface SolveResult extends Factors {
  /** Where the equation makes `U` symmetric and semidefinite: `U ≈ Z Zᵀ`, to the same tolerance. */
  readonly Z?: DenseMatrix;
  readonly rank: number;
  readonly converged: boolean;
  readonly stopReason: StopReason;
  /** `stopReason` as a sentence, with advice where there is any. */
  readonly message: string;
  /**
   * `‖f g^T − sum_i K_i U G_i^T‖_F / ‖f g^T‖_F`, without the `eliminated` rows and columns: exact on small problems,
   * else from fresh random probes.
   */
  readonly relativeResidual: number;
  /** How many rows and columns of `U` are held by a penalty or a unit row, and were set before the solve. */
  readonly eliminated: { readonly rows: number; readonly columns: number };
  readonly method: Method;
  /** Whether the factors come from the dense path, which uses no `preconditioner`. */
  readonly dense: boolean;
  readonly preconditioner: Preconditioner;
  /** `multigrid` if that inverts a matrix of the leading term. */
  readonly sparseSolver: (typeof SPARSE_SOLVERS)[number];
  readonly symmetric: boolean;
  /** The operator is symmetric, and proved to have both positive and negative directions. That can be a sign error. */
  readonly indefinite: boolean;
  /** What the matrices showed, as phrases. The dense path looks for none. */
  readonly structure: readonly string[];
  /** The workers that shared this solve. A small problem has work for fewer than the pool may have. */
  readonly threads: number;
  readonly backend: Backend;
  readonly seed: number;
  /** Krylov steps over all half-steps. */
  readonly innerIterations: number;
  /** `solve` is the whole, with factorisations and pool start; `phases` add up to it. */
  readonly seconds: { readonly solve: number; readonly phases: Readonly<Record<string, number>> };
  readonly history: readonly Step[];
  readonly profile?: Profile;
}

/** What `describeProblem` finds without solving. */
export interface ProblemDescription {
  readonly rows: number;
  readonly columns: number;
  readonly terms: number;
  readonly rightHandSideColumns: number;
  readonly entries: number;
  readonly symmetric: boolean;
  /** A solve may prove it so where this does not. */
  readonly indefinite: boolean;
  readonly structure: readonly string[];
  readonly preconditioner: Preconditioner;
  /** `multigrid` if that inverts a matrix of the leading term. */
  readonly sparseSolver: (typeof SPARSE_SOLVERS)[number];
  /** Of the leading term's two matrices, with the memory to make them. With multigrid, roughly what they would take. */
  readonly sparseFactors: { readonly entries: number; readonly bytes: number };
  /** A solve that ends at rank `p` needs about `fixed + p * perRank` bytes. */
  readonly memoryBytes: { readonly fixed: number; readonly perRank: number };
}
