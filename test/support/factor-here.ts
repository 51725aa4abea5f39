// Runs the steps of a sparse factorisation on this thread, with any kernels.
import { type Factoring, FORM, FRONT, OUTCOME, RECORD, TASK } from "../../src/kernels/fronts/layout.js";
import { matrixOf } from "../../src/kernels/matrix.js";
import type { Loops } from "../../src/kernels/preparation.js";
import type { CsrMatrix } from "../../src/linalg/csr.js";
import { analyseOrdered } from "../../src/sparse/analysis.js";
import { weightedSum, withSymmetricPattern } from "../../src/sparse/csr-sum.js";
import { negligiblePivot } from "../../src/sparse/factorise.js";
import { stepsOf } from "../../src/sparse/front-steps.js";
import { fillReducingOrder } from "../../src/sparse/ordering.js";
import { layOut } from "../../src/sparse/schedule.js";
import { fastest } from "./loops.js";

interface Choices {
  form: number;
  imaginary?: CsrMatrix;
  order?: Int32Array;
  loops?: Loops;
}

/** Memory is given out full of NaN, as the arena's is stale. Undefined if the matrix is refused. */
export function factorHere(
  real: CsrMatrix,
  { form, imaginary, order, loops: { kernels, preparation } = fastest }: Choices,
): (Factoring & { nonzeros: number; table: Int32Array }) | undefined {
  const matrices = imaginary ? [real, imaginary] : [real];
  const [size, parts] = [real.rows, matrices.length];
  const pattern = withSymmetricPattern(weightedSum(matrices, [0, 0]));
  const analysis = analyseOrdered(pattern, order?.slice() ?? fillReducingOrder(pattern, preparation), preparation);
  const { tree, tasks } = analysis;
  const entries = new Float64Array(2 * parts * tree.indices.length);
  for (const [offset, matrix] of matrices.entries())
    preparation.addEntries(
      { ...matrixOf(tree.indices.length, 1, entries), offset, stride: parts },
      tree,
      0,
      size,
      matrix,
      1,
    );
  const scales = new Float64Array(2 * size);
  preparation.balanceEntries(scales, entries, tree, parts, form);
  const pieces = stepsOf([{ tasks, symmetric: form !== FORM.general, parts }]).flatMap((step) =>
    step.pieces.toReversed(),
  );
  for (let room = 0; room < 1e4; room = 4 * room + 0.1) {
    const layout = layOut(tasks, parts, form, room);
    const job = {
      ...{ parts, form, tree, order: tree.order, scales, entries, negligible: negligiblePivot(size) },
      records: new Int32Array((tree.fronts.length / FRONT.fields) * RECORD.fields).fill(-1),
      indices: new Int32Array(layout.indices).fill(-1),
      values: new Float64Array(layout.values).fill(Number.NaN),
      workspace: new Float64Array(layout.workspace).fill(Number.NaN),
      nonzeros: analysis.entries,
      table: Int32Array.from(layout.table),
    };
    let outcome: number = OUTCOME.done;
    for (const [, task, stage, block, piece, count] of pieces) {
      const fields = job.table.subarray(task * TASK.fields, (task + 1) * TASK.fields);
      outcome ||= kernels.factorFronts(job, fields, { stage, block, piece, pieces: count });
    }
    if (outcome !== OUTCOME.needsRoom) return outcome === OUTCOME.done ? job : undefined;
    if (form === FORM.definite) break;
  }
  throw new Error("The layout has too little room");
}
