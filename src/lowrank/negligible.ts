// Turns an error that the residual can bear into what each product of a round may leave out.
import type { Block } from "../blocks/block.js";
import type { Amount } from "../blocks/scalar.js";
import { addApplied, leadingTimes } from "../operator/apply.js";
import type { Equation } from "../operator/equation.js";
import { leadingSquares } from "../operator/image-squares.js";
import { projectStacked } from "../operator/project.js";
import { residualTimes, rhsTimes } from "../operator/residual.js";
import { type Allowance, type OwnedScreen, screenProjection, termStrengths } from "../operator/screening.js";
import { opposite, type SideName } from "../operator/side.js";
import type { PreparedEquation } from "../preconditioners/choose.js";
import type { Pairs } from "./pairs.js";

/** Sizes are those of residuals of the scaled equation. */
export interface Negligible {
  /** What one product may leave out. */
  readonly error: number;
  /** What the half-steps are to correct. */
  readonly residual: number;
  readonly strengths: Record<SideName, readonly number[]>;
}

/** With fewer terms or pairs, finding what to leave out takes about as long as it saves. */
const MIN_TERMS = 4;
const MIN_PAIRS = 16;
const SAMPLED_COLUMNS = 8;
/** The sweep that follows corrects new directions, so they may be this many times as far off. */
const SLACK_OF_DIRECTIONS = 3;

/** `error` and `residual` are relative to the right-hand side. Undefined where every product is to be whole. */
export async function findNegligible(
  pairs: Pairs<PreparedEquation>,
  error: number,
  residual: number,
): Promise<Negligible | undefined> {
  const { allowsSingle, hasEnergyBasis, krylov, left, right, rhs } = pairs.equation;
  const safe = allowsSingle && hasEnergyBasis && krylov.doubts.value === 0;
  if (!safe || error === 0 || left.parts.terms < MIN_TERMS || pairs.rank < MIN_PAIRS) return undefined;
  const [ofLeft, ofRight] = await termStrengths([left, pairs.factor("left")], [right, pairs.factor("right")]);
  return { error: error * rhs.norm, residual: residual * rhs.norm, strengths: { left: ofLeft, right: ofRight } };
}

export interface Screening {
  readonly allowance: Allowance;
  /** For the reduced matrices, which will multiply `x` and its correction. */
  forBasis(basis: Block, x: Block): OwnedScreen | undefined;
}

/** For the half-step of `side` against the basis `q`. */
export function screeningOf(equation: Equation, side: SideName, q: Block, negligible: Negligible): Screening {
  const other = equation[opposite(side)];
  // An error `E` in the half-step leaves `E (M_0 q)^T` in the residual. The last columns of `q` are the roughest.
  using image = leadingTimes(other, q.columnRange(Math.max(0, q.columns - SAMPLED_COLUMNS)));
  const scale = other.parts.leadingIsIdentity ? undefined : q.scalar(image.dot(image).over(image.columns).power(-1));
  const squared = (size: number): Amount => scale?.times(size ** 2) ?? size ** 2;
  const allowance = { squares: squared(negligible.error), strengths: negligible.strengths[side] };
  return {
    allowance,
    forBasis(basis, x) {
      if (other.sparseRows === 0) return undefined;
      using columnSquares = leadingSquares(equation[side], x);
      const floor = squared(negligible.residual / Math.sqrt(x.columns));
      return screenProjection(other, basis, { columnSquares, floor }, allowance);
    },
  };
}

/** The residual of the first `count` pairs times `probes`. They cancel most of the right-hand side before it is rounded. */
function largePairsTimes(pairs: Pairs<Equation>, count: number, probes: Block): Block {
  const { rhs } = pairs.equation;
  if (count === 0 && rhs.cancelled <= rhs.norm) return rhsTimes(pairs.equation, "left", probes, "single");
  using q = probes.copy("double");
  using residual = residualTimes(pairs.equation, "left", pairs.range(0, count).asParts(), q);
  return residual.copy("single");
}

/** About `count` random combinations of the columns of the first `rank` pairs' residual, in single precision. */
export function roughResidualColumns(
  pairs: Pairs<Equation>,
  rank: number,
  count: number,
  negligible: Negligible,
): Block {
  const { space, left, right } = pairs.equation;
  const { doubleColumns } = pairs;
  using probes = space.fillRandom(space.block(right.size, count, "single"));
  const large = Math.min(doubleColumns.left, doubleColumns.right, rank);
  using out = largePairsTimes(pairs, large, probes);
  if (large < rank) {
    using small = pairs.range(large, rank, "single");
    const precise = (side: SideName): Block =>
      pairs.factor(side).columnRange(large, Math.min(doubleColumns[side], rank));
    const allowance = (columns: number): Allowance => ({
      squares: columns * (SLACK_OF_DIRECTIONS * negligible.error) ** 2,
      strengths: negligible.strengths.left,
    });
    using columnSquares = leadingSquares(left, small.left);
    using screen = screenProjection(right, small.right, { columnSquares, floor: 0 }, allowance(1));
    using reduced = projectStacked(right, small.right, probes, { screen, precise: precise("right") });
    addApplied(left, out, -1, small.left, reduced, { allowance: allowance(count), precise: precise("left") });
  }
  return out.move();
}
