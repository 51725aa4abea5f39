import { LOWER_B, TRANSPOSE_B, UPPER_B, UPPER_RESULT } from "../kernels/kernels.js";
import type { Span } from "../linalg/term-groups.js";
import type { Block } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import {
  clear,
  copyOf,
  dot,
  dotPartials,
  inner,
  multiply,
  product,
  type RandomBlocks,
  sweepPlan,
} from "./operations.js";
import type { Side } from "./side.js";

/** The iterates are no longer finite numbers. */
export class Breakdown extends Error {}

export interface Workspace {
  readonly stream: Stream;
  readonly random: RandomBlocks;
}

/** One pass leaves columns orthogonal to about rounding error times this squared condition number. */
const WELL_CONDITIONED = 1e6;
const MOST_PASSES = 12;
/** By this pass, what is left of a column that still depends on the others is below rounding error. */
const LAST_PASS_FOR_DEPENDENT = 2;

export interface BasisChoices {
  /** The inner product is that of this side's leading matrix. */
  readonly weighting?: Side;
  /**
   * A column within about 3e-6 of the span of the earlier ones counts as adding nothing, so that no direction is made
   * of rounding errors. That fraction of its pair is lost.
   */
  readonly lossy?: boolean;
  /** Random directions keep out of the rows that this side magnifies, such as those of penalised boundary nodes. */
  readonly side?: Side;
}

/** `M_0 y` for the leading matrix of `weighting`, or `y` itself. */
export function weighted(y: Block, weighting: Side | undefined): Block {
  return weighting && !weighting.parts.leadingIsIdentity ? weighting.leadingTimes(y) : y.rowRange(0);
}

function runsWhere(values: readonly number[], holds: (value: number) => boolean): Span[] {
  const runs: Span[] = [];
  for (const [at, value] of values.entries()) {
    if (holds(value)) runs.push({ from: runs.at(-1)?.to === at ? (runs.pop() as Span).from : at, to: at + 1 });
  }
  return runs;
}

/**
 * Makes the columns of `y` orthonormal, in order, and changes `partner` so that `partner y^T` stays the same.
 * This is Cholesky QR, shifted and repeated where `y` is ill conditioned (Fukaya and others, 2020). A column that
 * adds nothing becomes a random direction.
 */
export async function orthonormalise(
  { stream, random }: Workspace,
  y: Block,
  partner?: Block,
  { weighting, side, lossy = false }: BasisChoices = {},
): Promise<void> {
  const count = y.columns;
  if (count === 1 && partner && y.rows > 1) {
    using image = weighted(y, weighting);
    using partials = dotPartials(stream, y, image);
    stream.add("balancePair", { unit: y, partner, partials }, sweepPlan(y, 4, "orthonormalise"));
    return;
  }
  using factor = stream.block(count, count);
  using inverse = stream.block(count, count);
  using verdict = stream.block(1, count + 2);
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    {
      using image = weighted(y, weighting);
      using gram = inner(stream, y, image, "orthonormalise", UPPER_RESULT);
      stream.add(
        "factorGram",
        { gram, factor, inverse, verdict, skip: lossy },
        { phase: "orthonormalise", flops: count ** 3 },
      );
    }
    multiply(stream, y, y, inverse, UPPER_B, "orthonormalise");
    if (partner) multiply(stream, partner, partner, factor, TRANSPOSE_B | LOWER_B, "orthonormalise");
    const [shift, condition, ...pivots] = await stream.read(verdict);
    if (shift === 0 && !pivots.includes(0) && condition <= WELL_CONDITIONED * count) return;
    if (!(shift < 1)) break;
    const emptyBelow = shift * (pass < LAST_PASS_FOR_DEPENDENT ? 1.001 : 100);
    for (const { from, to } of runsWhere(pivots, (pivot) => !(pivot > emptyBelow))) {
      const out = y.columnRange(from, to);
      random.fill(out);
      if (side && pass < LAST_PASS_FOR_DEPENDENT)
        stream.add("divideRows", { out, weights: side.parts.rowWeights }, sweepPlan(out, 2));
      if (partner) clear(stream, partner.columnRange(from, to));
    }
  }
  throw new Breakdown();
}

/** `‖x y^T‖_F`, without the cancellation of a formula in Gram matrices. */
export async function productNorm(workspace: Workspace, x: Block, y: Block): Promise<number> {
  const { stream } = workspace;
  if (x.columns === 0) return 0;
  using folded = x.columns > y.rows ? product(stream, x, y, TRANSPOSE_B, "orthonormalise") : copyOf(stream, x);
  if (x.columns <= y.rows) {
    using basis = copyOf(stream, y);
    await orthonormalise(workspace, basis, folded);
  }
  return Math.sqrt(await dot(stream, folded, folded));
}
