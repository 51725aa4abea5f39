// What rounding a pair's vectors does to the residual, and which of them can therefore be used in single precision.
import { columnSquares } from "../blocks/columns.js";
import { sumOf } from "../linalg/dense-arrays.js";
import type { ScaledEquation } from "../operator/equation.js";
import { termSquares } from "../operator/image-squares.js";
import { opposite, SIDES, type SideName } from "../operator/side.js";
import type { Factors } from "./factors.js";

const SINGLE_ROUNDOFF = 2 ** -24;
/** Fewer small pairs than this do not repay their conversion to single precision. */
const MIN_SINGLE_PAIRS = 4;
/** The share of the allowed noise that goes to one side's vectors of the large pairs. It adds in quadrature. */
const SHARE_OF_LARGE_PAIRS = 0.5;

/** The error in the residual that single precision may cause, given the size of all pairs together. */
export type AllowedNoise = (totalSize: number) => number;

/** For each factor, how many columns, from the first on, need double precision. */
export type DoubleColumns = Readonly<Record<SideName, number>>;

/** For each pair, about the largest residual that a relative error of 1 in its entries could cause. */
export async function pairSizes(
  equation: ScaledEquation,
  factors: Factors,
  rowWeights = { left: equation.left.parts.rowWeights, right: equation.right.parts.rowWeights },
): Promise<Float64Array> {
  const sizes = new Float64Array(factors.rank);
  for (const [at, norm] of equation.norms.entries()) {
    using squares = factors.map((block, side) => columnSquares(block, rowWeights[side][at]));
    const [left, right] = [await squares.left.read(), await squares.right.read()];
    for (const column of sizes.keys()) sizes[column] += (Math.sqrt(left[column]) * Math.sqrt(right[column])) / norm;
  }
  return sizes;
}

/**
 * The same for errors in the vectors of `side` alone. They meet the images of the other side's exact vectors, which
 * are far below that side's norms where the vectors are smooth.
 */
async function oneSidedSizes(equation: ScaledEquation, side: SideName, factors: Factors): Promise<Float64Array> {
  using own = columnSquares(factors[side]);
  using partners = factors[opposite(side)].copy("single");
  using images = termSquares(equation[opposite(side)], partners);
  const [ownSquares, squaredImages] = [await own.read(), await images.read()];
  const { termNorms } = equation[side].parts;
  return ownSquares.map((square, column) => {
    const byTerm = termNorms.map((norm, term) => norm ** 2 * squaredImages[term * factors.rank + column]);
    return Math.sqrt(square) * Math.sqrt(sumOf(byTerm));
  });
}

function countInDouble(sizes: Float64Array, allowedNoise: AllowedNoise, share = 1): number {
  const allowed = (share * allowedNoise(Math.hypot(...sizes))) / SINGLE_ROUNDOFF;
  let count = sizes.length;
  for (let squares = 0; count > 0; count--) {
    squares += sizes[count - 1] ** 2;
    if (!(squares < allowed ** 2)) break;
  }
  return count;
}

/** `sizes` are those of `pairSizes`. A count is infinite where too few vectors can be rounded. */
export async function findDoubleColumns(
  equation: ScaledEquation,
  factors: Factors,
  sizes: Float64Array,
  allowedNoise: AllowedNoise,
  earlier: DoubleColumns | undefined,
): Promise<DoubleColumns> {
  const ifWorthwhile = (count: number): number =>
    sizes.length - count < MIN_SINGLE_PAIRS ? Number.POSITIVE_INFINITY : count;
  const count = countInDouble(sizes, allowedNoise);
  const counts = { left: ifWorthwhile(count), right: ifWorthwhile(count) };
  // A side that is led by the identity magnifies no rounding error of its own.
  const side = SIDES.findLast((name) => equation[name].parts.leadingIsIdentity);
  if (!side || count === 0 || sizes.length < MIN_SINGLE_PAIRS || !(allowedNoise(1) > 0)) return counts;
  // The large pairs have settled once small ones follow them.
  if (earlier?.[opposite(side)] === count) return earlier;
  const largeSizes = await oneSidedSizes(equation, side, factors.range(0, count));
  return { ...counts, [side]: ifWorthwhile(countInDouble(largeSizes, allowedNoise, SHARE_OF_LARGE_PAIRS)) };
}
