import { Workspace } from "../blocks/workspace.js";
import type { DenseSolution } from "../dense/solve.js";
import { Pairs } from "../lowrank/pairs.js";
import { tidyPairs } from "../lowrank/rotation.js";
import { isMirrored } from "../lowrank/symmetric.js";
import { findGramian } from "../methods/gramian.js";
import { METHOD_FUNCTIONS } from "../methods/index.js";
import { Monitor } from "../methods/monitor.js";
import type { Run } from "../methods/run.js";
import type { Outcome, Settings } from "../methods/settings.js";
import type { EquationInput } from "../operator/equation.js";
import { describeStructure } from "../operator/structure.js";
import { type PreparedEquation, prepareEquation } from "../preconditioners/choose.js";
import { meanBased } from "../preconditioners/registry.js";
import type { Stream } from "../runtime/stream.js";
import { sparseSolverOf } from "../sparse/choose-inverse.js";
import { Breakdown, CallbackError, InputError, LimitError, messageOf } from "../support/errors.js";
import { Checkpointer } from "./checkpointer.js";
import { type Conditioned, condition } from "./conditioning/conditioned.js";
import { findDeficientRows } from "./conditioning/defects.js";
import type { SolveAside } from "./conditioning/elimination.js";
import { type Both, type Dense, zeros } from "./conditioning/sides.js";
import { DensePath } from "./dense-path.js";
import type { Turn } from "./engine.js";
import { Interruption } from "./interruption.js";
import { DEFAULTS, methodOf, settingsOf } from "./options.js";
import { INDEFINITE_NOTE, messageFor, phaseSeconds, profileOf, WRONG_SIGN } from "./outcome.js";
import { type CheckedProblem, checkProblem, copyFactors, equationInput } from "./problem.js";
import { seedForStart } from "./start-seed.js";
import { asMatrices, exportFactors, exportFactorsNow, importFactors } from "./transfer.js";
import type { Factors, Method, SolveOptions, SolveResult, Step, StopReason } from "./types.js";

/**
 * The share of `tol`, or of `epsilon`, that one rounding to single precision may be. Long sums make that a few times
 * more, but it adds in quadrature, and so raises an estimate of the residual by some percent.
 */
const NOISE_IN_TOL = 0.1;
/** The block method trims to that estimate, and has little to gain from rounding more pairs. */
const NOISE_IN_TOL_OF_BLOCK = 0.05;
const NOISE_IN_EPSILON = 0.025;

/** Errors in held values reach the other nodes unseen by the residual, so those values are solved for to rounding. */
const TOL_OF_HELD_VALUES = 1e-14;

/** Finds the values of held nodes, each block of them by a job of its own. */
export function asideSolver(turn: Turn): SolveAside {
  return async ([left, right]) => {
    const { V: f, W: g } = asMatrices([left.rhs, right.rhs]);
    const problem = checkProblem({ K: left.matrices, G: right.matrices, f, g });
    const options = { tol: TOL_OF_HELD_VALUES, maxRank: Number.MAX_SAFE_INTEGER };
    const result = await turn.onStream((stream) => new Job(problem, options, { ...turn, stream, began: 0 }).run());
    const { stopReason } = result;
    if (stopReason === "aborted" || stopReason === "time-limit") throw new Interruption(stopReason);
    if (stopReason === "memory-budget") throw new LimitError("The values of the held nodes pass the memoryBudget");
    return result.converged || stopReason === "rounding" ? copyFactors(result, problem, "") : undefined;
  };
}

/** The conditioned equation's factors, once they no longer depend on the pairs. */
interface Settled {
  readonly factors: Both<Dense>;
  readonly residual: number;
  /** Where they are a semidefinite matrix: its sign and, if that is positive, `Z`. */
  gramian?: { readonly sign: number; readonly z?: Dense };
}

const copyOf = (factor: Dense): Dense => ({ ...factor, data: factor.data.slice() });

/** One solve, from the caller's problem to the result. */
export class Job {
  private readonly method: Method;
  private readonly settings: Settings;
  private readonly history: Step[] = [];
  private conditioned: Conditioned | undefined;
  private equation: PreparedEquation | undefined;
  private monitor: Monitor | undefined;
  private checkpointer: Checkpointer | undefined;
  private initial: Factors | undefined;
  private dense: DenseSolution | undefined;
  private settled: Settled | undefined;

  /** `began` is when the clock started, by `performance.now`. */
  constructor(
    private readonly problem: CheckedProblem,
    private readonly options: SolveOptions,
    private readonly host: Turn & { readonly stream: Stream; readonly began: number },
  ) {
    this.method = methodOf(options);
    this.settings = settingsOf(options);
    this.initial = options.initial;
  }

  async run(): Promise<SolveResult> {
    const outcome = await this.iterate().catch((error): StopReason => {
      if (error instanceof Interruption) return error.reason;
      if (error instanceof Breakdown && this.monitor) return "singular";
      if (error instanceof LimitError && this.monitor?.best?.factors.rank) return "memory-budget";
      throw error;
    });
    // A sweep that only polishes converged factors may be cut short.
    const ending = this.monitor?.best?.meetsTol ? "tolerance" : outcome;
    const solved = ending === "tolerance" || ending === "epsilon";
    const stopReason = solved && this.conditioned?.freedom ? "singular" : ending;
    const workersBack = this.host.stream.settleTimings();
    const { factors, residual } = await this.bestFactors(ending);
    const gramian = this.conditioned?.keepsSymmetry ? this.settled?.gramian : undefined;
    const Z = gramian?.z && (await this.toGiven([gramian.z, gramian.z])).V;
    if (this.options.profile) await workersBack;
    const seconds = this.seconds();
    if (this.monitor?.best || this.settled) await this.checkpointer?.save(this.method, factors);
    const { stream, backend } = this.host;
    const { preconditioner = DEFAULTS.preconditioner } = this.options;
    const indefinite = Boolean(this.dense?.indefinite || this.equation?.indefinite);
    const rank = factors.V.shape[1];
    const message =
      messageFor(stopReason, rank, residual, this.settings, this.conditioned) + (indefinite ? INDEFINITE_NOTE : "");
    const deficient = (ending === "singular" || ending === "stagnation") && findDeficientRows(this.problem);
    return {
      ...factors,
      ...(Z && { Z }),
      rank,
      converged: stopReason === "tolerance" || stopReason === "epsilon",
      stopReason,
      message: [message, deficient, gramian?.sign === -1 && WRONG_SIGN].filter(Boolean).join(" "),
      relativeResidual: residual,
      eliminated: this.conditioned?.eliminated ?? { rows: 0, columns: 0 },
      method: this.method,
      dense: this.dense !== undefined,
      preconditioner:
        this.equation?.preconditioner.name ?? (preconditioner === "auto" ? meanBased.name : preconditioner),
      sparseSolver: sparseSolverOf(Object.values(this.equation?.leading.inverses ?? {})),
      symmetric: (this.dense ?? this.equation)?.symmetric ?? false,
      threads: Math.max(1, stream.workers),
      indefinite,
      structure: this.equation ? describeStructure(this.equation) : [],
      backend,
      seed: this.options.seed ?? DEFAULTS.seed,
      innerIterations: (this.equation?.krylov.iterations.value ?? 0) + (this.dense?.iterations ?? 0),
      seconds: { solve: seconds, phases: phaseSeconds(stream.timings, seconds) },
      history: this.history,
      ...(this.options.profile && { profile: profileOf(stream.timings, seconds) }),
    };
  }

  /** The residual of the equation as given is below this, for the factors that the result will have. */
  private get bound(): number {
    return (this.dense ?? this.monitor?.best)?.bound ?? Number.POSITIVE_INFINITY;
  }

  private seconds(time: number = performance.now()): number {
    return (time - this.host.began) / 1000;
  }

  private async iterate(): Promise<Outcome> {
    const { problem, options, host } = this;
    host.stream.onFactoring = (done) => this.callBack("onFactoring", () => options.onFactoring?.(done));
    const input = await equationInput(problem);
    this.checkpointer = await Checkpointer.open(problem, options);
    if (options.resume) this.initial = (await this.checkpointer?.load()) ?? this.initial;
    const start = this.initial && (await copyFactors(this.initial, problem, "initial "));
    const conditioned = await condition(host.pacer, input, asideSolver(host));
    this.conditioned = conditioned;
    if (conditioned.defect) return "singular";
    const { tol, maxRank } = this.settings;
    const limits = { tol: tol * conditioned.shareOfTol, maxRank: Math.max(1, maxRank - conditioned.heldRank) };
    const ownStart = start && (await conditioned.fromGiven(host.pacer, start));
    const outcome = await this.solve(conditioned.input, { ...this.settings, ...limits }, ownStart);
    // What was asked beyond the caller's `tol` on the equation as given is sought only down to rounding.
    return outcome === "rounding" && this.bound <= tol ? "tolerance" : outcome;
  }

  /** Sees only the conditioned equation. */
  private async solve(input: EquationInput, settings: Settings, start: Both<Dense> | undefined): Promise<Outcome> {
    const dense = DensePath.of(input, this.options, settings, this.host);
    const atOnce = dense?.isCheaper && (await dense.attempt());
    const outcome = atOnce ? "not-low-rank" : await this.solveInLowRank(input, settings, start, dense);
    const best = this.monitor?.best;
    if (best?.meetsTol) return outcome;
    const solution = await dense?.solutionAfter(outcome, best?.residual ?? 1);
    return solution ? this.takeDense(solution) : outcome;
  }

  private takeDense(solution: DenseSolution): Outcome {
    const { outcome, factors, residual, definiteness: sign } = solution;
    const z = sign > 0 ? copyOf(factors[0]) : undefined;
    const isGramian = sign !== 0 && (outcome === "tolerance" || outcome === "rounding");
    this.dense = solution;
    this.settled = { factors, residual, gramian: isGramian ? { sign, z } : undefined };
    if (factors[0].columns > 0)
      this.report(factors[0].columns, residual, performance.now(), () => [copyOf(factors[0]), copyOf(factors[1])]);
    return outcome;
  }

  private async solveInLowRank(
    input: EquationInput,
    settings: Settings,
    start: Both<Dense> | undefined,
    dense: DensePath | undefined,
  ): Promise<Outcome> {
    const { stream, pacer } = this.host;
    const { seed = DEFAULTS.seed, preconditioner = DEFAULTS.preconditioner, sparseSolver } = this.options;
    // The caller's units may magnify the errors of single precision without bound.
    const precision = input.units ? "double" : (this.options.precision ?? DEFAULTS.precision);
    const space = new Workspace(stream, start ? await seedForStart(pacer, seed, start) : seed);
    const equation = await prepareEquation(space, input, {
      preconditioner,
      precision,
      sparseSolver,
      halfStepsOnly: this.method !== "block",
    });
    this.equation = equation;
    if (equation.rhs.norm === 0) return settings.tol > 0 ? "tolerance" : "epsilon";
    if (Math.abs(equation.exponent) > 1900)
      throw new InputError("The solution is out of the range of double precision; scale the equation");

    const pairs = new Pairs(equation);
    const noiseInTol = this.method === "block" ? NOISE_IN_TOL_OF_BLOCK : NOISE_IN_TOL;
    if (equation.allowsSingle)
      pairs.allowedNoise = (totalSize) =>
        noiseInTol * settings.tol * equation.rhs.norm + NOISE_IN_EPSILON * settings.epsilon * totalSize;
    if (start) {
      await importFactors(pairs, start);
      // A start so large that its rounding errors outweigh the right-hand side is worse than none.
      if (!(Number.EPSILON * Math.hypot(...(await pairs.sizes())) < 1e-4 * equation.rhs.norm)) pairs.truncate(0);
      await tidyPairs(pairs, settings.maxRank);
    }
    this.monitor = new Monitor(pairs, settings, this.method === "block", {
      step: (factors, residual, time) =>
        this.report(factors.rank, residual, time, () => exportFactorsNow(equation, factors)),
      handsOver: async (check) => (await dense?.takeOver(check, equation.krylov)) ?? false,
      improved: () => this.saveIfDue(),
    });
    equation.krylov.allowance = dense?.patience ?? Number.POSITIVE_INFINITY;
    const run = { pairs, settings, monitor: this.monitor };
    const outcome = await METHOD_FUNCTIONS[this.method](run);
    equation.krylov.allowance = Number.POSITIVE_INFINITY;
    await stream.flush();
    if (outcome === "tolerance" || outcome === "epsilon" || outcome === "rounding") await this.settleGramian(run);
    return outcome;
  }

  private callBack(name: string, call: () => unknown): void {
    const failure = (cause: unknown): Error => new CallbackError(`${name} threw: ${messageOf(cause)}`, { cause });
    try {
      const returned = call();
      if (returned instanceof Promise) returned.catch((cause) => this.host.stream.stop(failure(cause)));
    } catch (cause) {
      throw failure(cause);
    }
  }

  /** The search for `Z` may change the pairs, so the result is taken out first. */
  private async settleGramian(run: Run): Promise<void> {
    const { equation } = run.pairs;
    const { best } = run.monitor;
    if (!best?.factors.rank || !this.conditioned?.keepsSymmetry || !(await isMirrored(equation))) return;
    const settled: Settled = { factors: await exportFactors(equation, best.factors), residual: best.residual };
    this.settled = settled;
    const found = await findGramian(run);
    if (!found) return;
    const { sign, z, exponent } = found;
    await this.host.stream.flush();
    const data = z && (await this.host.stream.copyOut(z, 2 ** exponent));
    settled.gramian = { sign, z: z && data && { rows: z.rows, columns: z.columns, data } };
  }

  private report(rank: number, relativeResidual: number, time: number, current: () => Both<Dense>): void {
    const conditioned = this.conditioned as Conditioned;
    const step = { rank: rank + conditioned.heldRank, relativeResidual, seconds: this.seconds(time) };
    this.history.push(step);
    let open = true;
    const factors = (): Factors => {
      if (!open) throw new InputError("progress.factors() works only during the onProgress call");
      return asMatrices(conditioned.toGivenNow(current()));
    };
    try {
      this.callBack("onProgress", () => this.options.onProgress?.({ ...step, factors }));
    } finally {
      open = false;
    }
  }

  private async saveIfDue(): Promise<void> {
    const { checkpointer, equation, monitor } = this;
    if (!checkpointer?.due || !equation || !monitor?.best?.factors.rank) return;
    await checkpointer.save(this.method, await this.toGiven(await exportFactors(equation, monitor.best.factors)));
  }

  private async toGiven(factors: Both<Dense>): Promise<Factors> {
    return asMatrices((await this.conditioned?.toGiven(factors)) ?? factors);
  }

  private async bestFactors(reason: StopReason): Promise<{ factors: Factors; residual: number }> {
    const { problem, equation } = this;
    const best = this.monitor?.best;
    if (this.settled) return { factors: await this.toGiven(this.settled.factors), residual: this.settled.residual };
    const failed = reason === "singular" || reason === "stagnation";
    if (equation && best && !(failed && best.isUseless))
      return { factors: await this.toGiven(await exportFactors(equation, best.factors)), residual: best.residual };
    if (this.initial && (reason === "aborted" || reason === "time-limit"))
      return { factors: asMatrices(await copyFactors(this.initial, problem, "initial ")), residual: Number.NaN };
    const { rows = 0, columns = 0 } = this.conditioned?.eliminated ?? {};
    return {
      factors: await this.toGiven([zeros(problem.rows - rows, 0), zeros(problem.columns - columns, 0)]),
      residual: equation?.rhs.norm === 0 ? 0 : 1,
    };
  }
}
