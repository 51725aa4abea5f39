import type { Equation } from "../equation/equation.js";
import type { Pairs } from "../equation/pairs.js";
import type { Monitor } from "./monitor.js";

/** The options that the methods read, with their defaults filled in. */
export interface Settings {
  /** Exactly one of these is above zero. */
  readonly tol: number;
  readonly epsilon: number;
  readonly maxRank: number;
  readonly alternations: number;
  readonly updateEvery: number;
  readonly tau: number;
  readonly basisTol: number;
  readonly coupledTol: number;
  readonly updateSide: "W" | "V" | "smaller";
}

export type Outcome = "tolerance" | "epsilon" | "max-rank" | "rounding" | "singular" | "not-low-rank" | "stagnation";

/** What a method works on. */
export interface Run {
  readonly pairs: Pairs<Equation>;
  readonly settings: Settings;
  readonly monitor: Monitor;
}

export type MethodFunction = (run: Run) => Promise<Outcome>;
