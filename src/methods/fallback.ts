import { candidatesFor, type Entry, type PreparedEquation, switchPreconditioner } from "../preconditioners/choose.js";
import type { Outcome } from "./settings.js";

/** A round with a fitting preconditioner takes some five to fifty Krylov iterations. */
const SLOW_ITERATIONS = 150;

/** Moves on to the next preconditioner when the present one does badly. The pairs stay. */
export class Fallback {
  /** For each entry that has been left, the iterations of its last round. */
  private readonly left = new Map<Entry, number>();
  private counted = 0;
  private settled: boolean;

  constructor(private readonly equation: PreparedEquation) {
    this.settled = equation.restIsTraceless || candidatesFor(equation, equation.choices).length === 1;
    if (!this.settled) equation.iterationLimit = SLOW_ITERATIONS;
  }

  /** To be called after each measurement, with the reason to stop, if any. Returns whether it changed anything. */
  review(outcome: Outcome | undefined): boolean {
    const { equation, left } = this;
    const { iterations, negativeDirections } = equation.krylov;
    const spent = iterations.value - this.counted;
    this.counted = iterations.value;
    const provesIndefinite = negativeDirections.value > 0 && !equation.indefinite;
    equation.indefinite ||= provesIndefinite;
    if (outcome === "tolerance") return false;
    if (provesIndefinite) {
      equation.hasEnergyBasis = false;
      switchPreconditioner(equation, candidatesFor(equation, equation.choices)[0]);
      return true;
    }
    const stuck = outcome === "stagnation";
    if (this.settled || !(stuck || (!outcome && spent > SLOW_ITERATIONS))) return false;
    const { entry } = equation.preconditioner;
    left.set(entry, stuck ? Number.POSITIVE_INFINITY : spent);
    const candidates = candidatesFor(equation, equation.choices);
    const untried = candidates.find((candidate) => !left.has(candidate));
    this.settled = !untried;
    if (this.settled) equation.iterationLimit = Number.POSITIVE_INFINITY;
    const next = untried ?? candidates.reduce((a, b) => ((left.get(b) as number) < (left.get(a) as number) ? b : a));
    if (next === entry || left.get(next) === Number.POSITIVE_INFINITY) return false;
    switchPreconditioner(equation, next);
    return true;
  }
}
