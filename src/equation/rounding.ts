// What rounding a pair's vectors does to the residual, and which of them can therefore be used in single precision.
import type { ScaledEquation } from "./equation.js";
import type { Factors } from "./factors.js";
import { columnSquares } from "./operations.js";
import { opposite, SIDES, type SideName } from "./side.js";

const SINGLE_ROUNDOFF = 2 ** -24;
/** Fewer small pairs than this do not repay their conversion to single precision. */
const LEAST_SINGLE_PAIRS = 4;
/** The share of the allowed noise that goes to one side's vectors of the large pairs. It adds in quadrature. */
const SHARE_OF_LARGE_PAIRS = 0.5;

/** The error in the residual that single precision may cause, given the size of all pairs together. */
export type AllowedNoise = (totalSize: number) => number;

/** For each factor, how many columns, from the first on, need double precision. */
export type Heads = Readonly<Record<SideName, number>>;

/** For each pair, about the largest residual that a relative error of 1 in its entries could cause. */
export async function pairSizes(equation: ScaledEquation, factors: Factors): Promise<Float64Array> {
  const { stream } = equation;
  const sizes = new Float64Array(factors.rank);
  for (const [at, norm] of equation.norms.entries()) {
    using squares = factors.map((block, side) => columnSquares(stream, block, equation[side].parts.rowWeights[at]));
    const [left, right] = [await stream.read(squares.left), await stream.read(squares.right)];
    for (const column of sizes.keys()) sizes[column] += (Math.sqrt(left[column]) * Math.sqrt(right[column])) / norm;
  }
  return sizes;
}

/**
 * The same for errors in the vectors of `side` alone. They meet the images of the other side's exact vectors, which
 * are far below that side's norms where the vectors are smooth.
 */
async function oneSidedSizes(equation: ScaledEquation, side: SideName, factors: Factors): Promise<Float64Array> {
  const { stream } = equation;
  using own = columnSquares(stream, factors[side]);
  using images = equation[opposite(side)].imageSquares(factors[opposite(side)], equation[side].parts.termNorms);
  const [ownSquares, imageSquares] = [await stream.read(own), await stream.read(images)];
  return ownSquares.map((square, column) => Math.sqrt(square) * Math.sqrt(imageSquares[column]));
}

function headFor(sizes: Float64Array, allowedNoise: AllowedNoise, share = 1): number {
  const allowed = (share * allowedNoise(Math.hypot(...sizes))) / SINGLE_ROUNDOFF;
  let head = sizes.length;
  for (let squares = 0; head > 0; head--) {
    squares += sizes[head - 1] ** 2;
    if (!(squares < allowed ** 2)) break;
  }
  return head;
}

/** Undefined when too few pairs can be rounded. `sizes` are those of `pairSizes`. */
export async function findHeads(
  equation: ScaledEquation,
  factors: Factors,
  sizes: Float64Array,
  allowedNoise: AllowedNoise,
): Promise<Heads | undefined> {
  const head = headFor(sizes, allowedNoise);
  if (sizes.length - head < LEAST_SINGLE_PAIRS) return undefined;
  const heads = { left: head, right: head };
  // A side that is led by the identity magnifies no rounding error of its own.
  const side = SIDES.findLast((name) => equation[name].parts.leadingIsIdentity);
  if (!side || head === 0) return heads;
  const largeSizes = await oneSidedSizes(equation, side, factors.range(0, head));
  return { ...heads, [side]: headFor(largeSizes, allowedNoise, SHARE_OF_LARGE_PAIRS) };
}
