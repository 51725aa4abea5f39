import { showValue } from "../linalg/array-check.js";
import type { Settings } from "../methods/settings.js";
import { InputError } from "../support/errors.js";
import { LIMITS } from "../support/limits.js";
import {
  BACKENDS,
  DENSE_CHOICES,
  METHODS,
  type Method,
  PRECISIONS,
  PRECONDITIONERS,
  type SolveOptions,
  type SolverOptions,
  SPARSE_SOLVERS,
  UPDATE_SIDES,
} from "./types.js";

export const DEFAULTS = {
  tol: 1e-6,
  maxRank: 1000,
  alternations: 1,
  updateEvery: 5,
  tau: 0.05,
  basisTol: 1e-5,
  updateSide: "W",
  preconditioner: "auto",
  precision: "mixed",
  seed: 1,
  checkpointEvery: 60,
  maxConcurrent: 16,
  maxQueue: 256,
} as const;

/** What a value must be, and the test for it. */
type Rule = readonly [expected: string, holds: (value: unknown) => boolean];

const numberRule = (expected: string, holds: (value: number) => boolean): Rule => [
  expected,
  (value) => typeof value === "number" && holds(value),
];
const wholeFrom = (least: number): Rule =>
  numberRule(`a whole number, at least ${least}`, (value) => Number.isSafeInteger(value) && value >= least);
const oneOf = (choices: readonly string[]): Rule => [
  `one of ${choices.join(", ")}`,
  (value) => choices.includes(value as string),
];
const FRACTION = numberRule("a number above 0 and below 1", (value) => value > 0 && value < 1);
const POSITIVE = numberRule("a number above 0", (value) => value > 0);
const BOOLEAN: Rule = ["true or false", (value) => typeof value === "boolean"];

const SOLVE_RULES: Record<keyof SolveOptions, Rule> = {
  method: oneOf(METHODS),
  tol: FRACTION,
  epsilon: FRACTION,
  maxRank: wholeFrom(1),
  alternations: wholeFrom(1),
  updateEvery: wholeFrom(1),
  tau: numberRule("a number from 0 to 1", (value) => value >= 0 && value <= 1),
  basisTol: FRACTION,
  coupledTol: FRACTION,
  updateSide: oneOf(UPDATE_SIDES),
  preconditioner: oneOf(["auto", ...PRECONDITIONERS]),
  sparseSolver: oneOf(["auto", ...SPARSE_SOLVERS]),
  dense: oneOf(DENSE_CHOICES),
  precision: oneOf(PRECISIONS),
  seed: numberRule("a whole number", Number.isSafeInteger),
  initial: ["factors {V, W}", (value) => typeof value === "object" && value !== null && "V" in value && "W" in value],
  signal: ["an AbortSignal", (value) => typeof (value as AbortSignal | null)?.addEventListener === "function"],
  timeLimit: POSITIVE,
  memoryBudget: POSITIVE,
  checkpoint: ["a path", (value) => typeof value === "string" && value !== ""],
  checkpointEvery: numberRule("a number, at least 0", (value) => value >= 0),
  resume: BOOLEAN,
  profile: BOOLEAN,
  onFactoring: ["a function", (value) => typeof value === "function"],
  onProgress: ["a function", (value) => typeof value === "function"],
};

const POOL_RULES: Record<"threads" | "backend", Rule> = {
  threads: numberRule(
    `a whole number from 1 to ${LIMITS.threads}`,
    (value) => Number.isInteger(value) && value >= 1 && value <= LIMITS.threads,
  ),
  backend: oneOf(BACKENDS),
};

const SOLVER_RULES: Record<keyof SolverOptions, Rule> = {
  ...POOL_RULES,
  maxConcurrent: wholeFrom(1),
  maxQueue: wholeFrom(0),
};

function check(options: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (typeof options !== "object" || options === null)
    throw new InputError(`The options must be an object, not ${showValue(options)}`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      const hint = Object.hasOwn(SOLVER_RULES, name)
        ? "it belongs to createSolver"
        : `the options are ${Object.keys(rules).join(", ")}`;
      throw new InputError(`Unknown option "${name}": ${hint}`);
    }
    const [expected, holds] = rules[name];
    if (value !== undefined && !holds(value))
      throw new InputError(`${name} must be ${expected}, not ${showValue(value)}`);
  }
}

export function validatePoolOptions(options: Pick<SolverOptions, "threads" | "backend">): void {
  check(options, POOL_RULES);
}

export function validateSolverOptions(options: SolverOptions): void {
  check(options, SOLVER_RULES);
}

/** `ownPool` says whether the solve starts its own pool, and so takes `threads` and `backend`. */
export function validateOptions(options: SolveOptions, ownPool = true): void {
  check(options, ownPool ? { ...SOLVE_RULES, ...POOL_RULES } : SOLVE_RULES);
  if (options.epsilon !== undefined && options.tol !== undefined)
    throw new InputError("Give tol or epsilon, not both: each is a rule for stopping");
  if (options.epsilon !== undefined && options.method === "block")
    throw new InputError("epsilon is for the paper's methods; the block method stops by tol");
  if (options.dense === "always" && methodOf(options) !== "block")
    throw new InputError("dense is for the block method; the paper's methods keep to low rank");
  if (options.resume && options.checkpoint === undefined)
    throw new InputError("resume needs checkpoint, the file to go on from");
}

export function methodOf({ method, epsilon }: SolveOptions): Method {
  return method ?? (epsilon === undefined ? "block" : "r-stage-p");
}

/** Double precision cannot meet a tighter tolerance, and a Krylov method would only run on. */
const TIGHTEST_INNER_TOLERANCE = 1e-16;

export function settingsOf(options: SolveOptions): Settings {
  const epsilon = options.epsilon ?? 0;
  const tol = epsilon > 0 ? 0 : (options.tol ?? DEFAULTS.tol);
  const coupledTol = options.coupledTol ?? Math.min(0.1, epsilon > 0 ? 100 * epsilon : tol / 10);
  return {
    tol,
    epsilon,
    maxRank: options.maxRank ?? DEFAULTS.maxRank,
    alternations: options.alternations ?? DEFAULTS.alternations,
    updateEvery: options.updateEvery ?? DEFAULTS.updateEvery,
    tau: options.tau ?? DEFAULTS.tau,
    basisTol: Math.max(TIGHTEST_INNER_TOLERANCE, options.basisTol ?? DEFAULTS.basisTol),
    coupledTol: Math.max(TIGHTEST_INNER_TOLERANCE, coupledTol),
    updateSide: options.updateSide ?? DEFAULTS.updateSide,
  };
}
