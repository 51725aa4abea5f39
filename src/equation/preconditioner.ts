import type { Block } from "../parallel/block.js";
import type { Reduced } from "./reduced.js";

/** An approximate inverse of one half-step's operator. */
export interface Approximation extends Disposable {
  /** Returns the block that holds the result: `out`, or `r` itself when the approximation is the identity. */
  solve(out: Block, r: Block): Block;
}

export interface SidePreconditioner {
  /** `leadingIsIdentity` says that the reduced leading matrix can be taken for the identity. */
  prepare(reduced: Reduced, leadingIsIdentity: boolean): Promise<Approximation>;
  /** Turns columns of the residual into directions for new columns of the factor. */
  directions(out: Block, residual: Block): void;
}
