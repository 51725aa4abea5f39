import type { Backend, Method, Preconditioner, SolveResult, StopReason } from "../solver/types.js";
import type { Cell } from "./axes.js";

export const ROW_FORMAT = "kronsolve-study";
export const ROW_VERSION = 1;

export interface Hardware {
  readonly cpu: string;
  readonly cores: number;
  readonly memoryBytes: number;
  readonly platform: string;
  readonly node: string;
}

/** Relative errors in the energy norm. */
export interface EnergyErrors {
  readonly steps: readonly { readonly rank: number; readonly error: number }[];
  /** Entry `p - 1` is for the best approximation of rank `p`. */
  readonly truncatedSvd: readonly number[];
}

/** `V[i][j]` is the size of the cosine between singular vector `i` and column `j` of the computed factor. */
export interface Angles {
  readonly singularValues: readonly number[];
  readonly V: readonly (readonly number[])[];
  readonly W: readonly (readonly number[])[];
}

export interface Finished {
  readonly status: "ok";
  readonly method: Method;
  readonly preconditioner: Preconditioner;
  readonly backend: Backend;
  readonly threads: number;
  readonly seed: number;
  readonly rank: number;
  readonly converged: boolean;
  readonly stopReason: StopReason;
  /** The solver's own figure. */
  readonly relativeResidual: number;
  /** Null when the study skips it. */
  readonly exactResidual: number | null;
  readonly innerIterations: number;
  readonly seconds: SolveResult["seconds"];
  readonly peakMemoryBytes: number;
  readonly energyErrors?: EnergyErrors;
  readonly angles?: Angles;
}

export interface Failed {
  readonly status: "failed";
  readonly error: string;
}

export type Outcome = Finished | Failed;

export interface RowHead {
  readonly format: typeof ROW_FORMAT;
  readonly version: typeof ROW_VERSION;
  readonly study: string;
  /** The run's place among the study's `runs`, from 0. */
  readonly index: number;
  readonly runs: number;
  readonly cell: Cell;
  readonly packageVersion: string;
  readonly hardware: Hardware;
}

/** One line of a results file. */
export type Row = RowHead & Outcome;
export type FinishedRow = RowHead & Finished;

export function isFinished(row: Row): row is FinishedRow {
  return row.status === "ok";
}

export function bestResidual(row: Finished): number {
  return row.exactResidual ?? row.relativeResidual;
}

/** One row a run, in the study's order: the first that finished, or else the last failure. */
export function latestRows(rows: readonly Row[]): Row[] {
  const byIndex = new Map<number, Row>();
  for (const row of rows) if (byIndex.get(row.index)?.status !== "ok") byIndex.set(row.index, row);
  return [...byIndex.values()].sort((a, b) => a.index - b.index);
}
