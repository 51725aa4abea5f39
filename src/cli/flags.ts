// What each command's flags are parsed into.
import type { SolveOptions, SolverOptions } from "../solver/types.js";
import type { Grid } from "../study/axes.js";
import type { PresetName } from "../study/presets.js";
import type { ProblemFlags } from "./problem-argument.js";

export interface SolveFlags
  extends ProblemFlags,
    Omit<SolveOptions, "initial" | "signal" | "onProgress" | "onFactoring">,
    Pick<SolverOptions, "threads" | "backend"> {
  readonly initial?: string;
  readonly out?: string;
  readonly report?: string;
  readonly json?: boolean;
  readonly progress?: "bar" | "json" | "none";
  readonly exactResidual?: boolean;
  readonly degreeError?: boolean;
}

export interface StatisticsFlags {
  readonly degree?: number;
  readonly out?: string;
  readonly report?: string;
  readonly json?: boolean;
}

export interface InspectFlags extends ProblemFlags {
  readonly asProblem?: boolean;
  readonly json?: boolean;
}

export interface StudyFlags extends Omit<Grid, "problem"> {
  readonly repeats?: number;
  readonly exactResidual: boolean;
  readonly config?: string;
  readonly preset?: PresetName;
  readonly quick?: boolean;
  readonly out?: string;
  readonly csv?: string;
  readonly report?: string;
  readonly shard?: string;
  readonly merge?: readonly string[];
  readonly slurm?: string;
  readonly shards?: number;
}
