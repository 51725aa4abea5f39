import { type Block, stepAlong } from "../blocks/block.js";
import type { Scalar } from "../blocks/scalar.js";
import type { KrylovLog, LinearSystem, Stop } from "./krylov.js";

/** `p·Ap / |p·Mp|` is near 1 for a good preconditioner `M`, near 0 in a null space, and negative if `A` is not definite. */
const FLAT = 1e-13;

/** Conjugate gradients (Hestenes and Stiefel, 1952). Improves `x`; overwrites its residual `r`. */
export function conjugateGradients({ apply, precondition }: LinearSystem, x: Block, r: Block, stop: Stop): void {
  using p = r.like();
  using q = r.like();
  const [rho, pMp, curvature] = [r.scalar(0), r.scalar(0), r.scalar(0)];
  stop.repeatUntilMet(r, () => {
    const z = precondition(q, r);
    const nextRho = r.dot(z);
    const beta = nextRho.over(rho).where(rho);
    p.scaleAndAdd(beta, z);
    apply(q, p);
    const pAp = p.dot(q);
    const nextPMp = nextRho.plus(beta.power(2).times(pMp));
    const alpha = nextRho.over(pAp).where(pAp.over(nextPMp.abs()).exceeds(FLAT));
    const squared = stepAlong(x, r, alpha, p, q);
    pMp.set(nextPMp);
    rho.set(nextRho);
    curvature.set(pAp.over(pMp.abs()));
    logCurvature(stop.log, curvature, r);
    return squared.where(curvature.exceeds(FLAT));
  });
}

/** A slightly negative curvature may be rounding error in a null space. */
function logCurvature(log: KrylovLog, curvature: Scalar, { precision }: Block): void {
  const noise = precision === "single" ? 1e-3 : Math.max(1e-7, log.curvatureNoise);
  log.negativeDirections.add(curvature.negated().exceeds(noise));
  log.nullDirections.add(curvature.negated().exceeds(-FLAT).where(curvature.exceeds(-noise)));
}
