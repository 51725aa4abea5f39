// When the block method leaves an equation to the dense path, and how that is run.
import { solveHere, solveOnWorker } from "../dense/call.js";
import { denseSeconds, effortWithin, leastDenseBytes, lowRankSeconds, type Sizes } from "../dense/cost.js";
import type { DenseSolution } from "../dense/solve.js";
import { loopsOf } from "../kernels/select.js";
import type { KrylovLog } from "../krylov/krylov.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Check } from "../methods/diagnosis.js";
import type { Outcome, Settings } from "../methods/settings.js";
import type { EquationInput } from "../operator/equation.js";
import { scalePairs } from "../operator/right-hand-side.js";
import type { Stream } from "../runtime/stream.js";
import { LimitError } from "../support/errors.js";
import { megabytes } from "../support/memory.js";
import { methodOf } from "./options.js";
import type { Backend, SolveOptions } from "./types.js";

/** By the models of `../dense/cost.ts`. Up to this, the main thread solves it sooner than a worker starts. */
const TINY_SECONDS = 0.008;
const PORTABLE_SLOWDOWN = 4;
/** What the block method needs for a start. With two terms the dense path is sure to succeed, and so may take longer. */
const QUICK_SECONDS = 0.02;
const QUICK_SECONDS_OF_TWO_TERMS = 0.1;
/** Oscillations make for high rank, and for projections that are nearly singular. */
const QUICK_SECONDS_IF_OSCILLATORY = 2;
/** A row oscillates if its other entries outweigh its diagonal one by this much. */
const WEAK_DIAGONAL = 8;
/** The longest dense solve that follows the block method unasked. */
const AFFORDABLE_SECONDS = 300;
const USUAL_RANK = 24;
const MIN_RANK_TO_JUDGE = 8;
/** The block method is not given up before it has had this share of the dense path's time. */
const FAIR_TRIAL = 0.02;
/** Unsymmetric half-steps may take hundreds of inner steps, of about this long, before the first check. */
const INNER_STEP_SECONDS = 0.005;
const MIN_INNER_STEPS = 200;

interface Host {
  readonly stream: Stream;
  readonly backend: Backend;
}

type Shape = Pick<EquationInput, "K" | "G">;

function sizesOf({ K, G }: Shape, rhsColumns: number): Sizes {
  const entries = (matrices: readonly CsrMatrix[]): number =>
    matrices.reduce((sum, { values }) => sum + values.length, 0);
  return { terms: K.length, rows: K[0].rows, columns: G[0].rows, rhsColumns, entries: [entries(K), entries(G)] };
}

/** Whether a quarter of the rows oscillate, as half do in the first-order form of a mechanical system. */
function isOscillatory({ rows, rowPointers, columnIndices, values }: CsrMatrix): boolean {
  let weak = 0;
  for (let row = 0; row < rows; row++) {
    let excess = 0;
    for (let at = Math.max(0, rowPointers[row]); at < Math.min(values.length, rowPointers[row + 1]); at++)
      excess += Math.abs(values[at]) * (columnIndices[at] === row ? -WEAK_DIAGONAL : 1);
    if (excess > 0) weak++;
  }
  return weak >= rows / 4;
}

/** Naming a preconditioner or a sparse solver asks for the low-rank path. */
function isAllowed(options: SolveOptions): boolean {
  const { dense = "auto", preconditioner = "auto", sparseSolver = "auto" } = options;
  const isFree = preconditioner === "auto" && sparseSolver === "auto";
  return dense === "always" || (dense === "auto" && isFree && methodOf(options) === "block");
}

/** Whether the solve will as a rule need no worker. */
export function isTiny(problem: Shape & { readonly rhsColumns: number }, options: SolveOptions): boolean {
  return isAllowed(options) && denseSeconds(sizesOf(problem, problem.rhsColumns)) <= TINY_SECONDS;
}

export class DensePath {
  private readonly seconds: number;
  private readonly fullRank: number;
  private solution: DenseSolution | undefined;

  private constructor(
    private readonly input: EquationInput,
    private readonly sizes: Sizes,
    private readonly settings: Settings,
    private readonly host: Host,
    private readonly forced: boolean,
  ) {
    this.seconds = denseSeconds(sizes);
    this.fullRank = Math.min(sizes.rows, sizes.columns);
  }

  /** Undefined where the options, the time or the memory rule it out. */
  static of(input: EquationInput, options: SolveOptions, settings: Settings, host: Host): DensePath | undefined {
    if (!isAllowed(options)) return undefined;
    const sizes = sizesOf(input, input.f.columns);
    const forced = options.dense === "always";
    const [bytes, budgetBytes] = [leastDenseBytes(sizes), host.stream.freeBytes];
    if (bytes > budgetBytes && forced)
      throw new LimitError(
        `The dense path needs about ${megabytes(bytes)}: past the memoryBudget of ${megabytes(budgetBytes)}`,
      );
    if (bytes > budgetBytes || (!forced && denseSeconds(sizes) > AFFORDABLE_SECONDS)) return undefined;
    // The block method scales the right-hand side in place.
    const [f, g] = [input.f, input.g].map((factor) => ({ ...factor, data: factor.data.slice() }));
    return new DensePath({ ...input, f, g }, sizes, settings, host, forced);
  }

  /** Whether to take it before the block method. */
  get isCheaper(): boolean {
    const { sizes, seconds, fullRank } = this;
    const likelyRank = Math.min(fullRank, this.settings.maxRank, Math.max(USUAL_RANK, 2 * sizes.rhsColumns));
    if (this.forced || seconds <= Math.max(QUICK_SECONDS, lowRankSeconds(sizes, likelyRank))) return true;
    if (sizes.terms > 2 || seconds > QUICK_SECONDS_IF_OSCILLATORY) return false;
    const { K, G } = this.input;
    return seconds <= QUICK_SECONDS_OF_TWO_TERMS || (K.some(isOscillatory) && G.some(isOscillatory));
  }

  /** The inner steps after which the block method has had its turn. */
  get patience(): number {
    const steps = Math.max(MIN_INNER_STEPS, this.seconds / INNER_STEP_SECONDS);
    return this.canFollow ? steps : Number.POSITIVE_INFINITY;
  }

  /** Solves, and tells whether that settles the equation. Its Krylov method may stagnate where the block method would not. */
  async attempt(): Promise<boolean> {
    this.solution = await this.solve();
    return this.forced || this.solution.outcome !== "stagnation";
  }

  /** At each check of the block method, which goes on unless this gives true. */
  async takeOver(check: Check, krylov: KrylovLog): Promise<boolean> {
    const isDue = this.canFollow && (krylov.isSpent || this.isNearlyFull(check));
    if (isDue || krylov.isSpent) krylov.allowance = Number.POSITIVE_INFINITY;
    return isDue && this.attempt();
  }

  /** The solution to return, if any, once the block method has ended so and at that residual. */
  async solutionAfter(outcome: Outcome, residual: number): Promise<DenseSolution | undefined> {
    // A projection can be singular where the operator is not.
    const failed =
      outcome === "not-low-rank" || outcome === "stagnation" || (outcome === "singular" && this.sizes.terms <= 2);
    if (failed && this.canFollow) await this.attempt();
    const { solution, forced } = this;
    return solution && (forced || solution.outcome !== "stagnation" || solution.residual < residual)
      ? solution
      : undefined;
  }

  /** Whether the residual falls so slowly that the rank is heading for half of the full one, which would cost more. */
  private isNearlyFull({ rank, residual }: Check): boolean {
    const { sizes, seconds, fullRank } = this;
    // With more terms the dense path iterates too, and the block method has the better preconditioners.
    if (sizes.terms > 2 && seconds > QUICK_SECONDS_OF_TWO_TERMS) return false;
    if (rank < Math.max(MIN_RANK_TO_JUDGE, 2 * sizes.rhsColumns)) return false;
    const needed = Math.min(
      fullRank,
      residual < 1 ? (rank * Math.log(this.settings.tol)) / Math.log(residual) : fullRank,
    );
    return (
      needed >= fullRank / 2 &&
      lowRankSeconds(sizes, needed) >= seconds &&
      lowRankSeconds(sizes, rank) >= FAIR_TRIAL * seconds
    );
  }

  private async solve(): Promise<DenseSolution> {
    const { stream, backend } = this.host;
    const { K, G, f, g, units } = this.input;
    const { tol, maxRank } = this.settings;
    const weights = { left: units?.left?.weights, right: units?.right?.weights };
    const effort = effortWithin(this.sizes, stream.freeBytes);
    const problem = { K, G, f, g, rhsExponent: await scalePairs(f, g), weights, tol, maxRank, ...effort };
    const native = backend === "native";
    return this.seconds * (native ? 1 : PORTABLE_SLOWDOWN) <= TINY_SECONDS
      ? solveHere(stream, problem, loopsOf(native))
      : solveOnWorker(stream, problem);
  }

  /** A solution of nearly full rank is of no use where `maxRank` is far below that. */
  private get canFollow(): boolean {
    return (
      !this.solution &&
      this.fullRank <= 2 * this.settings.maxRank &&
      leastDenseBytes(this.sizes) <= this.host.stream.freeBytes
    );
  }
}
