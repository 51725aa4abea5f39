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
