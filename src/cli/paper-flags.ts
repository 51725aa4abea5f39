import { flagOf } from "./flag-wording.js";
import { warn } from "./output.js";

const PAPER_OPTIONS = ["alternations", "updateEvery", "tau", "basisTol", "coupledTol", "updateSide"] as const;

/** For runs by the block method, which has none of the paper's parameters. */
export function warnOfPaperFlags(flags: { readonly [Name in (typeof PAPER_OPTIONS)[number]]?: unknown }): void {
  const given = PAPER_OPTIONS.filter((name) => flags[name] !== undefined).map(flagOf);
  if (given.length === 0) return;
  warn(`the block method ignores ${given.join(", ")}; for one of the paper's methods, give --method or --epsilon`);
}
