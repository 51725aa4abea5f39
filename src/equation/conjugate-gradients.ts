import type { Block } from "../parallel/block.js";
import { planFor } from "../parallel/partition.js";
import type { Stream } from "../parallel/stream.js";
import type { Goal, KrylovRecord, System } from "./krylov.js";
import { dotInto, dotPartials, partialsFor, sweepPlan } from "./operations.js";

/** Improves `x`, whose residual `r` is overwritten, for a positive definite system (Hestenes and Stiefel, 1952). */
export function conjugateGradients(
  stream: Stream,
  system: System,
  x: Block,
  r: Block,
  goal: Goal,
  { state, curvatureNoise }: KrylovRecord,
): void {
  using p = stream.block(r.rows, r.columns, r.element);
  using Ap = stream.block(r.rows, r.columns, r.element);
  using rz = partialsFor(stream, r);
  using pAp = partialsFor(stream, r);
  using rr = dotPartials(stream, r, r);
  const noise = r.element === "single" ? 1e-3 : Math.max(1e-7, curvatureNoise);

  stream.add("startIteration", { state, rr, ...goal, reference: goal.reference ?? rr }, { phase: "vectors" });
  stream.repeatWhile(state.asColumn(), () => {
    const z = system.approximation.solve(Ap, r);
    dotInto(stream, rz, r, z);
    stream.add("turnDirection", { state, rz, z, p }, sweepPlan(r, 3));
    system.apply(Ap, p);
    dotInto(stream, pAp, p, Ap);
    stream.add("takeStep", { state, rr, rz, pAp, x, r, p, Ap }, planFor("vectors", sweepPlan(r, 6), rr.columns));
    stream.add("judgeStep", { state, rr, rz, pAp, noise }, { phase: "vectors" });
  });
}
