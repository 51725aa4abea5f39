import type { Block } from "../blocks/block.js";
import { scaledTranspose } from "../blocks/pencils.js";
import { multiply, product } from "../blocks/products.js";
import type { ColumnRun } from "../sparse/sparse-inverse.js";
import { solveColumns } from "../sparse/triangular-factors.js";
import type { ApproximateInverse } from "./preconditioner.js";

/** For a half-step that falls apart in `basis`, which this takes over: column `j` needs `scales[j]` times its run's inverse. */
export function decoupledInverse(
  basis: Block,
  scales: readonly number[],
  runs: readonly ColumnRun[],
): ApproximateInverse {
  const back = scaledTranspose(basis, scales);
  const solve = (out: Block, r: Block): Block => {
    using rotated = product(r, basis);
    solveColumns(out, rotated, runs);
    return multiply(out, out, back);
  };
  return { solve, owns: [basis, back] };
}
