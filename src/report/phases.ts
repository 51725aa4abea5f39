import type { Phase } from "../runtime/timings.js";
import { glossary } from "./page.js";

const MEANINGS: Readonly<Record<Phase | "coordinate", string>> = {
  setup: "checking, ordering and factorising the matrices",
  project: "reducing one side's matrices to the span of its factor",
  apply: "multiplying by the equation's terms",
  precondition: "solving with the preconditioner",
  orthonormalise: "keeping a factor's columns orthonormal",
  vectors: "sums, dot products and copies",
  trim: "cutting the factors to the rank that the tolerance needs",
  dense: "solving for the full matrix, and factoring it",
  coordinate: "the main thread's part: starting workers, copying input and results, and handing out work",
};

/** What each of these phases spends its time on, in the order given. */
export function explainPhases(phases: readonly string[]): string {
  return glossary(
    Object.entries(MEANINGS)
      .filter(([phase]) => phases.includes(phase))
      .sort(([a], [b]) => phases.indexOf(a) - phases.indexOf(b)),
  );
}
