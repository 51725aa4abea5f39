// The updates and decisions of preconditioned CG, made by the workers so that a whole solve is one program.
import {
  GOAL_SQUARED,
  LAST_PMP,
  LAST_RZ,
  MET_NEGATIVE,
  MET_NULL,
  RUNNING,
  STEPS_LEFT,
  TOTAL_STEPS,
} from "../../src/equation/krylov-state.js";
import type { Matrix } from "../../src/kernels/kernels.js";
import type { Piece, Workbench } from "../workbench.js";
import { rowsOf, total } from "./pieces.js";

export interface Iteration {
  state: Float64Array;
  /** Partial sums of `r·r`, `r·z` and `p·Ap`. */
  rr: Matrix;
  rz: Matrix;
  pAp: Matrix;
  x: Matrix;
  r: Matrix;
  z: Matrix;
  p: Matrix;
  Ap: Matrix;
}

/** `reference` holds the partial sums of the squared norm that `tolerance` is relative to. */
export function startIteration(args: {
  state: Float64Array;
  rr: Matrix;
  reference: Matrix;
  tolerance: number;
  mostSteps: number;
}): void {
  const { state } = args;
  state[GOAL_SQUARED] = args.tolerance ** 2 * total(args.reference);
  state[STEPS_LEFT] = args.mostSteps;
  state[LAST_RZ] = state[LAST_PMP] = 0;
  state[RUNNING] = Number(total(args.rr) > state[GOAL_SQUARED]);
}

function betaOf({ state, rz }: Pick<Iteration, "state" | "rz">): number {
  return state[LAST_RZ] === 0 ? 0 : total(rz) / state[LAST_RZ];
}

export function turnDirection(args: Pick<Iteration, "state" | "rz" | "z" | "p">, piece: Piece, bench: Workbench): void {
  bench.kernels.combine(rowsOf(args.p, piece), 1, rowsOf(args.z, piece), betaOf(args));
}

type Curvatures = Pick<Iteration, "state" | "rz" | "pAp">;

/** `p·Ap / p·Mp` is near 1 for a good preconditioner, near 0 in a null space, and negative if `A` is not definite. */
function curvatureOf(args: Curvatures): { pMp: number; curvature: number } {
  const pMp = total(args.rz) + betaOf(args) ** 2 * args.state[LAST_PMP];
  return { pMp, curvature: total(args.pAp) / pMp };
}

const FLAT = 1e-13;

export function takeStep(args: Omit<Iteration, "z">, piece: Piece, bench: Workbench): void {
  if (!(curvatureOf(args).curvature > FLAT)) return;
  const { kernels } = bench;
  const alpha = total(args.rz) / total(args.pAp);
  const r = rowsOf(args.r, piece);
  kernels.combine(rowsOf(args.x, piece), alpha, rowsOf(args.p, piece), 1);
  kernels.combine(r, -alpha, rowsOf(args.Ap, piece), 1);
  args.rr.data[args.rr.offset + piece.index] = kernels.dot(r, r);
}

/** A curvature above `-noise` may be rounding error in a null space. */
export function judgeStep(args: Curvatures & { rr: Matrix; noise: number }): void {
  const { state } = args;
  const { pMp, curvature } = curvatureOf(args);
  state[LAST_RZ] = total(args.rz);
  state[LAST_PMP] = pMp;
  state[TOTAL_STEPS]++;
  if (curvature <= FLAT) state[curvature < -args.noise ? MET_NEGATIVE : MET_NULL] = 1;
  state[RUNNING] = Number(curvature > FLAT && --state[STEPS_LEFT] > 0 && total(args.rr) > state[GOAL_SQUARED]);
}
