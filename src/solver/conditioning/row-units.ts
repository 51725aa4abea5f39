import type { RowUnits } from "../../operator/given-units.js";
import { Profile, WeightedSum } from "./profile.js";
import { type Both, onBothSides, type PacedLoops, type PlainSide, type Scales } from "./sides.js";
import { visitTerms } from "./survey.js";

/** `sides` have been scaled by `scales`. */
export async function rowUnitsOf(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  scales: Both<Scales | undefined>,
): Promise<Both<RowUnits | undefined>> {
  const work = await onBothSides((side) => {
    const weights = scales[side]?.rows.map((scale) => 1 / scale);
    if (!weights) return undefined;
    const size = weights.length;
    const back = { rows: weights, columns: new Float64Array(size).fill(1) };
    return {
      weights,
      back,
      sum: new WeightedSum(pacer, size),
      profile: new Profile(pacer, size),
      reached: new Float64Array(size),
    };
  });
  await visitTerms(pacer, sides, async (term, profiles) => {
    for (const [side, own] of work.entries()) {
      if (!own) continue;
      const weight = own.sum.add(profiles[side], profiles[1 - side]);
      const { diagonal, columnSums, size } = await own.profile.measure(sides[side].matrices[term], own.back);
      for (let node = 0; node < size; node++) own.reached[node] += weight * (diagonal[node] + columnSums[node]);
    }
  });
  return onBothSides((side) => {
    const own = work[side];
    if (!own) return undefined;
    const { diagonal, columnSums } = own.sum;
    return {
      weights: own.weights,
      errorWeights: own.reached.map((sum, node) => sum / (diagonal[node] + columnSums[node]) || 0),
    };
  });
}
