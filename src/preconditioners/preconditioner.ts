// Only the names are part of the published types, so all else here is marked as internal.
import type { Block } from "../blocks/block.js";
import type { Equation } from "../operator/equation.js";
import type { Reduced } from "../operator/reduced.js";
import type { SideName } from "../operator/side.js";

export interface Preconditioner<Name extends string = string> {
  /** For the option, the flag and the result. Entries that apply to different equations may share one. */
  readonly name: Name;
  /** @internal Whether it takes blocks in single precision, where the equation allows them. */
  readonly acceptsSingle?: boolean;
  /** @internal Its half-steps are another entry's, so the paper's methods do not choose it. */
  readonly onlyEnriches?: boolean;
  /** @internal */
  applies(equation: Equation): boolean;
  /** @internal Beside 1 for the leading term where that dominates. The cheapest that applies is the default. */
  cost(equation: Equation): number;
  /** @internal */
  setUp(equation: Equation, side: SideName): SidePreconditioner;
  /** @internal For structure that gives the block method better pairs than its half-steps would. */
  enrich?(equation: Equation): Enrichment;
}

/** @internal */
export interface SidePreconditioner extends Partial<Disposable> {
  /** For `X ↦ sum_i M_i X C_i`, with the `C_i` in `reduced`. `leadingIsIdentity` lets `C_0` be taken for `I`. */
  forHalfStep(reduced: Reduced, leadingIsIdentity: boolean): Promise<ApproximateInverse>;
  /** Turns columns of the residual into directions for new columns of the factor. */
  directions(out: Block, residual: Block): void;
}

/** @internal */
export interface ApproximateInverse {
  /** Returns the block that holds the result: `out`, or `r` itself where it is the identity. */
  solve(out: Block, r: Block): Block;
  /** Freed when the half-step ends. */
  readonly owns?: readonly Disposable[];
}

/** @internal */
export interface Enrichment {
  /** `current` owns nothing, and must not be changed. Undefined leaves the round to the half-steps. */
  propose(current: Record<SideName, Block>, goal: Goal): Promise<Proposal | undefined>;
}

/** @internal Residuals are relative to the right-hand side. */
export interface Goal {
  readonly residual: number;
  /** The residual that rounding the current pairs may cause. */
  readonly floor: number;
  readonly tol: number;
  /** The share of `tol` that the next measurement will likely certify, of an `R` with `‖R^T R‖_F = overlap ‖R‖_F²`. */
  certifiable(overlap: number): number;
  /** How many pairs may be added. More are allowed, and are cut to the most important. */
  readonly room: number;
}

/** @internal The block method takes over both blocks. */
export interface Proposal extends Record<SideName, Block> {
  /** Whether these stand for all pairs, or come on top of the current ones. */
  readonly replaces: boolean;
  /** The pairs descend, `right` is orthonormal, and no pair can be spared. */
  readonly trimmed?: boolean;
  /** Where trimmed pairs are `sign z z^T`, with `z = right factor^T`. The block method takes over `factor`. */
  readonly root?: { readonly factor: Block; readonly sign: number };
}
