// The numeric phase. Several matrices go through their waves of tasks together.
import { Block } from "../blocks/block.js";
import { type Factoring, FORM, FRONT, OUTCOME, RECORD, TASK } from "../kernels/fronts/layout.js";
import type { Matrix } from "../kernels/kernels.js";
import { matrixOf } from "../kernels/matrix.js";
import type { CsrMatrix } from "../linalg/csr.js";
import type { Addressed, List } from "../runtime/addresses.js";
import { planFor } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import type { Phase } from "../runtime/timings.js";
import { LimitError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { megabytes } from "../support/memory.js";
import type { Analysis } from "./analysis.js";
import { type FrontPiece, stepsOf } from "./front-steps.js";
import { type Layout, layOut } from "./schedule.js";
import { type FactorCost, TriangularFactors } from "./triangular-factors.js";

/** The matrix `sum_i (weights[0][i] + i weights[1][i]) matrices[i]`. A real one has only the first list of weights. */
export interface FactorRequest {
  readonly analysis: Analysis;
  readonly matrices: readonly Addressed<CsrMatrix>[];
  readonly weights: readonly (readonly number[])[];
  /** A `FORM`. */
  readonly form: number;
}

/** Matrices share their steps while their working memory stays below this. */
const GROUP_BYTES = 2 ** 26;
const MAX_GROUP = 16;
/** Progress is reported after about this many flops. */
const FLOPS_PER_REPORT = 4e9;
const ROOM_GROWTH = 3;

/** A pivot below this, in a balanced matrix, is rounding error, which adds up over the rows. */
export function negligiblePivot(size: number): number {
  return (256 + 4 * size) * Number.EPSILON;
}

interface Job extends Factoring {
  readonly tasks: Int32Array;
  /** One row: the `OUTCOME`, then the number of negative pivots. */
  readonly status: Matrix;
}

function report({ status }: Job, outcome: number): void {
  if (outcome !== OUTCOME.done) status.data[status.offset] = outcome;
}

/** A diagonal matrix has no fronts: the scales of its rows are its inverse. */
function invertDiagonal(job: Job): void {
  const { entries, scales, status, order } = job;
  scales.fill(1, order.length);
  for (let row = 0; row < order.length; row++) {
    scales[row] = 1 / entries[row];
    if (entries[row] < 0) status.data[status.offset + 1]++;
    if (!Number.isFinite(scales[row] * entries[row]) || (entries[row] < 0 && job.form === FORM.definite))
      report(job, OUTCOME.singular);
  }
}

export const factoringTasks = {
  sumEntries(
    args: { jobs: Job[]; sums: { matrices: CsrMatrix[]; weights: number[][] }[] },
    piece: Piece,
    { preparation }: WorkerContext,
  ): void {
    const [job, { matrices, weights }] = [args.jobs[piece.index], args.sums[piece.index]];
    const { entries, tree, parts, status } = job;
    const count = tree.indices.length;
    status.data.fill(0, status.offset, status.offset + status.columns);
    entries.fill(0, 0, parts * count);
    for (let offset = 0; offset < parts; offset++) {
      const out = { ...matrixOf(count, 1, entries), offset, stride: parts };
      for (const [at, matrix] of matrices.entries())
        if (weights[offset][at] !== 0) preparation.addEntries(out, tree, 0, matrix.rows, matrix, weights[offset][at]);
    }
    if (job.records.length === 0) invertDiagonal(job);
    else preparation.balanceEntries(job.scales, entries, tree, parts, job.form);
  },

  eliminateFronts(args: { jobs: Job[]; pieces: FrontPiece[] }, { index }: Piece, { kernels }: WorkerContext): void {
    const [at, task, stage, block, piece, pieces] = args.pieces[index];
    const job = args.jobs[at];
    const { status } = job;
    if (status.data[status.offset] !== OUTCOME.done) return;
    const fields = job.tasks.subarray(task * TASK.fields, (task + 1) * TASK.fields);
    report(job, kernels.factorFronts(job, fields, { stage, block, piece, pieces }));
  },

  countNegativePivots({ jobs }: { jobs: Job[] }, piece: Piece): void {
    const { records, status } = jobs[piece.index];
    for (let at = RECORD.negativePivots; at < records.length; at += RECORD.fields)
      status.data[status.offset + 1] += records[at];
  },
};

type Shape = Pick<FactorRequest, "analysis" | "form"> & { readonly parts: number };

const shapeOf = ({ analysis, form, weights }: FactorRequest): Shape => ({ analysis, form, parts: weights.length });

function layoutOf({ analysis, form, parts }: Shape): Layout & { records: number; entries: number } {
  const { tree, tasks, room, diagonal } = analysis;
  const hasFronts = !diagonal || parts === 2;
  return {
    ...layOut(hasFronts ? tasks : [], parts, form, form === FORM.definite ? 0 : room),
    records: hasFronts ? (tree.fronts.length / FRONT.fields) * RECORD.fields : 0,
    entries: tree.indices.length * parts * (form === FORM.general ? 2 : 1),
  };
}

export function costOf(shape: Shape): FactorCost {
  const { analysis, form, parts } = shape;
  const [layout, size, sides] = [layoutOf(shape), analysis.tree.order.length, form === FORM.general ? 2 : 1];
  return {
    entries: sides * (analysis.entries - size) + size,
    flops: sides * parts * parts * analysis.flops,
    bytes: 8 * (layout.values + 2 * size) + 4 * (layout.indices + layout.records),
    workingBytes: 8 * (layout.workspace + layout.entries),
  };
}

/** How many of these, from the first, to factor together. */
function groupSize(stream: Stream, requests: readonly FactorRequest[]): number {
  let [kept, working] = [0, 0];
  for (const [count, request] of requests.entries()) {
    const { bytes, workingBytes } = costOf(shapeOf(request));
    [kept, working] = [kept + bytes, working + workingBytes];
    const fits = kept + working <= stream.freeBytes;
    if (count > 0 && (!fits || working > GROUP_BYTES || count === MAX_GROUP)) return count;
    if (fits) continue;
    throw new LimitError(
      `Factoring a sparse matrix of ${request.analysis.tree.order.length} rows needs ${megabytes(kept)}, and ` +
        `${megabytes(working)} more meanwhile: past the ${megabytes(stream.freeBytes)} that are left of the memoryBudget`,
    );
  }
  return requests.length;
}

/** Undefined where a matrix is singular to rounding error, or is to be positive definite and is not. */
export async function factorise(
  stream: Stream,
  requests: readonly FactorRequest[],
  phase: Phase,
): Promise<(TriangularFactors | undefined)[]> {
  const costs = requests.map((request) => costOf(shapeOf(request)));
  for (const { entries } of costs) requireWithinLimit("entries", entries, "The number of entries in a sparse factor");
  const results: (TriangularFactors | undefined)[] = requests.map(() => undefined);
  const progress = { flops: 0, totalFlops: costs.reduce((sum, { flops }) => sum + flops, 0) };
  for (const waiting = [...requests.keys()]; waiting.length > 0; ) {
    const group = waiting.splice(
      0,
      groupSize(
        stream,
        waiting.map((at) => requests[at]),
      ),
    );
    const outcomes = await factoriseGroup(
      stream,
      group.map((at) => requests[at]),
      phase,
      progress,
    );
    const cramped = group.filter((_, place) => outcomes[place] === "needs room");
    for (const [place, outcome] of outcomes.entries()) if (outcome !== "needs room") results[group[place]] = outcome;
    for (const analysis of new Set(cramped.map((at) => requests[at].analysis))) analysis.room *= ROOM_GROWTH;
    for (const at of cramped) progress.totalFlops += costs[at].flops;
    waiting.unshift(...cramped);
  }
  return results;
}

async function factoriseGroup(
  stream: Stream,
  requests: readonly FactorRequest[],
  phase: Phase,
  progress: { flops: number; totalFlops: number },
): Promise<(TriangularFactors | undefined | "needs room")[]> {
  const shapes = requests.map(shapeOf);
  const layouts = shapes.map(layoutOf);
  const jobs: Addressed<Job>[] = [];
  // What is kept comes first, so that the working memory leaves one gap.
  const kept = shapes.map(({ analysis, form, parts }, at) => ({
    parts,
    form,
    order: analysis.tree.order,
    scales: stream.list(2 * analysis.tree.order.length, "double"),
    records: stream.list(layouts[at].records, "index"),
    indices: stream.list(layouts[at].indices, "index"),
    values: stream.list(layouts[at].values, "double"),
  }));
  using statuses = Block.allocate(stream, requests.length, 2);
  for (const [at, { analysis }] of requests.entries()) {
    jobs.push({
      ...kept[at],
      tree: analysis.tree,
      entries: stream.list(layouts[at].entries, "double"),
      workspace: stream.list(layouts[at].workspace, "double"),
      negligible: negligiblePivot(analysis.tree.order.length),
      tasks: await stream.upload(layouts[at].table, "index"),
      status: statuses.rowRange(at, at + 1),
    });
  }

  const sums = requests.map(({ matrices, weights }) => ({ matrices, weights }));
  const summing = { flops: 0, elements: 40 * layouts.reduce((sum, { entries }) => sum + entries, 0) };
  stream.add(factoringTasks.sumEntries, { jobs, sums }, planFor(phase, summing, jobs.length));
  const schedules = shapes.map(({ analysis, form, parts }, at) => ({
    tasks: layouts[at].records > 0 ? analysis.tasks : [],
    symmetric: form !== FORM.general,
    parts,
  }));
  const steps = stepsOf(schedules);
  const share =
    shapes.reduce((sum, shape) => sum + costOf(shape).flops, 0) / steps.reduce((sum, { work }) => sum + work, 1);
  let unreported = 0;
  for (const { pieces, work } of steps) {
    const plan = planFor(phase, { flops: share * work, elements: work / 10 }, pieces.length);
    stream.add(factoringTasks.eliminateFronts, { jobs, pieces }, plan);
    progress.flops += share * work;
    unreported += work;
    if (unreported < FLOPS_PER_REPORT) continue;
    unreported = 0;
    const done = Math.min(1, progress.flops / progress.totalFlops);
    stream.mark(() => stream.onFactoring?.(done));
    await stream.post();
  }
  const hasInertia = shapes.map(({ form, parts }) => form !== FORM.general && parts === 1);
  const counted = jobs.filter(({ form }, at) => hasInertia[at] && form !== FORM.definite);
  if (counted.length > 0)
    stream.add(factoringTasks.countNegativePivots, { jobs: counted }, { phase, pieces: counted.length });

  const status = await statuses.read();
  return jobs.map(({ entries, workspace, tasks }, at) => {
    for (const list of [entries, workspace, tasks] as List[]) list[Symbol.dispose]();
    const negativePivots = hasInertia[at] ? status[2 * at + 1] : undefined;
    const factors = new TriangularFactors(stream, kept[at], costOf(shapes[at]), negativePivots);
    if (status[2 * at] === OUTCOME.done) return factors;
    factors[Symbol.dispose]();
    return status[2 * at] === OUTCOME.needsRoom ? "needs room" : undefined;
  });
}
