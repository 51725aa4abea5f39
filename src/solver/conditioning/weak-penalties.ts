// A penalty that is too weak to eliminate still makes its loads outweigh all others in `‖f g^T‖`.
import type { Pacer } from "../../support/pacing.js";
import { type Both, columnSizes, gather, onBothSides, type PlainSide, rangeOf } from "./sides.js";
import type { Survey } from "./survey.js";

/** A diagonal entry that outweighs the rest of its row, and the least of the rows, by less than this is ordinary. */
const MIN_WEAK_PENALTY = 100;

/** What each row's load is worth once its penalty is divided out. */
export function worthOfRows({ sum: { diagonal, rowSums } }: Survey): Float64Array {
  const [least] = rangeOf(diagonal.map((entry, node) => entry + rowSums[node] || Number.POSITIVE_INFINITY));
  return diagonal.map((entry, node) => {
    const ratio = entry / Math.max(least, rowSums[node]);
    return ratio > MIN_WEAK_PENALTY && rowSums[node] > 0 ? 1 / ratio : 1;
  });
}

/** The share of the right-hand side that is left without those penalties. The other nodes need that share of `tol`. */
export async function ordinaryShare(pacer: Pacer, sides: Both<PlainSide>, surveys: Both<Survey>): Promise<number> {
  const suspect = surveys.map(
    (survey) =>
      survey.couplesBothWays && survey.dominance > MIN_WEAK_PENALTY && survey.dominanceInSum() > MIN_WEAK_PENALTY,
  );
  if (!suspect.includes(true)) return 1;
  const whole = await onBothSides((side) => columnSizes(pacer, sides[side].rhs));
  const ordinary = await onBothSides(async (side) =>
    suspect[side]
      ? columnSizes(pacer, await gather(pacer, sides[side].rhs, { scales: worthOfRows(surveys[side]) }))
      : whole[side],
  );
  const sizeOf = ([f, g]: Both<Float64Array>): number => f.reduce((sum, size, pair) => sum + size * g[pair], 0);
  return sizeOf(ordinary) / sizeOf(whole) || 1;
}
