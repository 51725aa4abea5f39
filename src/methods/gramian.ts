// After a solve has converged: the factor `Z` of a semidefinite solution.
import type { Block } from "../blocks/block.js";
import { multiply, TRANSPOSE_B } from "../blocks/products.js";
import { Factors } from "../lowrank/factors.js";
import { Pairs } from "../lowrank/pairs.js";
import { Sketch } from "../lowrank/sketch.js";
import { nearestRoot } from "../lowrank/symmetric.js";
import type { Equation } from "../operator/equation.js";
import type { SideName } from "../operator/side.js";
import { block } from "./block.js";
import { Monitor } from "./monitor.js";
import type { Run } from "./run.js";
import { cutTail } from "./trim.js";

/** The caller's `U` is `sign Z Zᵀ`, where `Z = 2 ** exponent z`. A negative `U` has no `z`. */
export interface Gramian {
  readonly sign: number;
  readonly z?: Block;
  readonly exponent: number;
}

/** One side spans both where the method has kept `U` nearly symmetric, at a quarter of the work. */
const SPANS: readonly (readonly SideName[])[] = [["left"], ["left", "right"]];
/** Where dropping the eigenvalues of the wrong sign costs too much residual, the solve goes on to these shares of `tol`. */
const TIGHTER = [0.25, 0.03, 0.002];
/** Errors alone do not take the residual of `Z` this far past `tol`. */
const MAX_EXCESS = 300;
const PROBES = 16;

/**
 * A start of `z` with which `weight z zᵀ` meets `tol`, or else the residual of all of it. A rank of `usual` is not
 * worth the search for a shorter one.
 */
async function trimmed(
  equation: Equation,
  z: Block,
  weight: number,
  { tol, usual, maxRank }: { tol: number; usual: number; maxRank: number },
): Promise<Block | number> {
  const pairs = new Pairs(equation);
  using factors = new Factors(z.copy().scale(weight), z.copy());
  pairs.replace(factors.range(0));
  using sketch = await Sketch.of(pairs);
  const whole = await sketch.measure(PROBES, tol);
  const { given } = whole;
  if (!(given.bound <= tol)) return given.residual;
  if (z.columns <= usual) return z.move();
  await cutTail(pairs, sketch, { first: 0, tol }, await sketch.certify(tol, whole));
  return pairs.rank <= maxRank ? z.columnRange(0, pairs.rank).copy() : Number.POSITIVE_INFINITY;
}

/** For a mirrored equation. Undefined unless `U` is semidefinite. The block method may go on, and change the pairs. */
export async function findGramian({
  pairs,
  settings,
  monitor,
  trimmed: asOffered,
  root: known,
}: Run): Promise<Gramian | undefined> {
  const { equation } = pairs;
  const exponent = Math.floor(equation.exponent / 2);
  const scale = equation.sign * 2 ** (equation.exponent - 2 * exponent);
  let mayGoOn = monitor.best?.meetsTol;
  // A root that the pairs were made from differs from them by rounding errors alone.
  const last = monitor.checks.at(-1);
  if (asOffered && known && last && last.bound + 4 * last.floor <= settings.tol) {
    if (known.sign * scale < 0) return { sign: -1, exponent };
    const z = pairs.factor("right");
    return {
      sign: 1,
      z: multiply(z, z, known.factor.scale(Math.sqrt(Math.abs(scale))), TRANSPOSE_B, "trim"),
      exponent,
    };
  }
  // A solve that `epsilon` or rounding has ended has only its own residual for `Z` to keep near.
  const tol = mayGoOn ? settings.tol : 2 * (monitor.checks.at(-1)?.given.bound ?? 0);
  const limits = { tol, usual: pairs.rank, maxRank: settings.maxRank };
  let hopeless = MAX_EXCESS * tol;
  for (const share of [1, ...TIGHTER]) {
    if (share < 1) {
      const tighter = { ...settings, tol: share * tol };
      const silent = new Monitor(pairs, tighter, true, { step: () => {}, improved: async () => {} });
      mayGoOn = (await block({ pairs, settings: tighter, monitor: silent })) === "tolerance";
    }
    let missed = 0;
    for (const sides of SPANS) {
      using root = await nearestRoot(equation, pairs.range(0, pairs.rank), sides, scale);
      // The errors of a solve stay far below this.
      if (root.z.columns === 0 || root.neglected > Math.sqrt(tol)) return undefined;
      if (root.sign < 0) return { sign: -1, exponent };
      const z = await trimmed(equation, root.z, 1 / scale, limits);
      if (typeof z !== "number") return { sign: 1, z, exponent };
      missed = z;
    }
    // Eigenvalues of the wrong sign that do not shrink with the error belong to `U`.
    if (!mayGoOn || !(missed < hopeless)) break;
    hopeless = 0.7 * missed;
  }
  return undefined;
}
