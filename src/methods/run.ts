import type { Pairs } from "../lowrank/pairs.js";
import type { PreparedEquation } from "../preconditioners/choose.js";
import type { Proposal } from "../preconditioners/preconditioner.js";
import type { Monitor } from "./monitor.js";
import type { Outcome, Settings } from "./settings.js";

/** What a method works on. */
export interface Run {
  readonly pairs: Pairs<PreparedEquation>;
  readonly settings: Settings;
  readonly monitor: Monitor;
  /** The pairs are expected to meet the tolerance, with none to spare. */
  trimmed?: boolean;
  /** Those pairs in the form `sign z z^T`, where they came so. */
  root?: Proposal["root"];
}

export type MethodFunction = (run: Run) => Promise<Outcome>;
