// The half-step on a banded side, solved directly. Row `j` of `sum_i M_i X C_i = R` couples only nearby rows of `X`,
// so with `width` rows to a group, it is block tridiagonal.
import type { Block } from "../blocks/block.js";
import { ADD, type Kernels, type Matrix } from "../kernels/kernels.js";
import { columnRange, matrixOf, rowRange } from "../kernels/matrix.js";
import type { Span } from "../kernels/spans.js";
import { partStart, piecesFor, planFor } from "../runtime/partition.js";
import { type Piece, rangeOf, type WorkerContext } from "../runtime/task.js";
import type { Band, StoredBand } from "../sparse/band.js";
import type { Reduced } from "./reduced.js";

/** Groups that depend on each other are solved in steps of about this much work, so that a solve can be stopped. */
const FLOPS_PER_STEP = 3e8;

interface BandSystem extends Band {
  /** Row `i` is `C_i^T`, with its rows padded to `paddedWidth`. */
  transposes: Matrix;
  out: Matrix;
  /** For each group, `D⁻¹ U` of the elimination. It has no rows where there is no `U`. */
  couplings: Matrix;
  groups: Span;
}

/** Room for one more column, in whole cache lines. */
const paddedWidth = (columns: number): number => 8 * Math.ceil((columns + 1) / 8);

/** The rows of one group and the blocks that couple it to others, as a worker sees them. */
class Groups {
  readonly height: number;
  /** The unknowns in a group. */
  readonly size: number;
  private readonly rank: number;

  constructor(
    private readonly system: BandSystem,
    private readonly kernels: Kernels,
  ) {
    this.height = Math.max(1, system.width);
    this.rank = system.out.columns;
    this.size = this.height * this.rank;
  }

  /** Sets `block` to `sum_i M_i[row, column] C_i^T`. Its rows must be `paddedWidth` apart. */
  setEntry(block: Matrix, row: number, column: number): void {
    const { values, width, transposes } = this.system;
    const weights = {
      ...matrixOf(1, transposes.rows, values),
      offset: (row * 2 * width + width + column) * transposes.rows,
    };
    this.kernels.multiply({ ...block, rows: 1, columns: transposes.columns }, weights, transposes, 1, 0);
  }

  /** Fills `block` with the coupling of `group` to `other`. Rows past the end get the identity. */
  setCoupling(block: Matrix, group: number, other: number, spare: Matrix): void {
    const { height, rank, kernels } = this;
    const { order, width } = this.system;
    kernels.clear(block);
    for (let at = 0; at < height * height; at++) {
      const [down, across] = [Math.floor(at / height), at % height];
      const [row, column] = [group * height + down, other * height + across];
      const part = columnRange(rowRange(block, down * rank, (down + 1) * rank), across * rank, (across + 1) * rank);
      if (Math.max(row, column) < order.length && Math.abs(row - column) <= width) {
        this.setEntry(spare, row, column);
        kernels.axpby(part, 1, columnRange(spare, 0, rank), 0);
      } else if (row === column) for (let k = 0; k < rank; k++) part.data[part.offset + k * (part.stride + 1)] = 1;
    }
  }

  /** Copies between a column of unknowns and their rows in `matrix`. */
  transfer(column: Matrix, direction: "from" | "to", matrix: Matrix, group: number): void {
    const { height, rank, kernels } = this;
    for (let down = 0; down < height; down++) {
      const row = this.system.order[group * height + down];
      const part = rowRange(column, down * rank, (down + 1) * rank);
      if (row === undefined) kernels.clear(part);
      else if (direction === "from") kernels.transpose(part, rowRange(matrix, row, row + 1));
      else kernels.transpose(rowRange(matrix, row, row + 1), part);
    }
  }

  coupling(group: number): Matrix {
    return rowRange(this.system.couplings, group * this.size, (group + 1) * this.size);
  }
}

export const bandTasks = {
  flattenTransposes(
    { out, stacked }: { out: Matrix; stacked: Matrix },
    piece: Piece,
    { kernels }: WorkerContext,
  ): void {
    const rank = stacked.columns;
    const { from, to } = rangeOf(out.rows, piece);
    kernels.clear(rowRange(out, from, to));
    for (let term = from; term < to; term++) {
      const padded = { ...rowRange(out, term, term + 1), rows: rank, columns: rank, stride: paddedWidth(rank) };
      kernels.transpose(padded, rowRange(stacked, term * rank, (term + 1) * rank));
    }
  },

  /** Block elimination. A group whose matrix is singular gets zeros, and keeps its residual. */
  eliminateBand(args: BandSystem & { r: Matrix }, piece: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const { width, out, r, couplings } = args;
    const groups = new Groups(args, kernels);
    const { size } = groups;
    const right = couplings.rows > 0 ? 2 * size : size;
    const [rank, stride] = [out.columns, paddedWidth(out.columns)];
    const spare = { ...worker.scratch(1, rank * stride, out), rows: rank, columns: rank + 1, stride };
    const augmented = width === 0 ? spare : columnRange(matrixOf(size, paddedWidth(right)), 0, right + 1);
    const [pivot, upper, x] = [
      columnRange(augmented, 0, size),
      columnRange(augmented, size, right),
      columnRange(augmented, right, right + 1),
    ];
    const [lower, previous] = [matrixOf(width && size, size), matrixOf(size, 1)];
    const { from, to } = rangeOf(args.groups.to - args.groups.from, piece);
    for (let group = args.groups.from + from; group < args.groups.from + to; group++) {
      if (width === 0) groups.setEntry(pivot, group, group);
      else groups.setCoupling(pivot, group, group, spare);
      if (right > size) groups.setCoupling(upper, group, group + 1, spare);
      groups.transfer(x, "from", r, group);
      if (width > 0 && group > 0) {
        groups.setCoupling(lower, group, group - 1, spare);
        groups.transfer(previous, "from", out, group - 1);
        kernels.multiply(x, lower, previous, -1, ADD);
        if (right > size) kernels.multiply(pivot, lower, groups.coupling(group - 1), -1, ADD);
      }
      if (!kernels.solveDense(augmented)) kernels.clear(augmented);
      groups.transfer(x, "to", out, group);
      if (right > size) kernels.axpby(groups.coupling(group), 1, upper, 0);
    }
  },

  substituteBand(args: BandSystem, _: Piece, { kernels }: WorkerContext): void {
    const groups = new Groups(args, kernels);
    const [x, next] = [matrixOf(groups.size, 1), matrixOf(groups.size, 1)];
    for (let group = args.groups.to - 2; group >= 0; group--) {
      groups.transfer(x, "from", args.out, group);
      groups.transfer(next, "from", args.out, group + 1);
      kernels.multiply(x, groups.coupling(group), next, -1, ADD);
      groups.transfer(x, "to", args.out, group);
    }
  },
};

/** What one direct solve for `rank` columns takes. */
export function bandSolveCost({ width, isLower, order }: Band, rank: number): { flops: number; storedEntries: number } {
  const height = Math.max(1, width);
  const [groups, size] = [Math.ceil(order.length / height), height * rank];
  return { flops: groups * ((isLower ? 2 : 14) / 3) * size ** 3, storedEntries: isLower ? 0 : groups * size ** 2 };
}

/** `out` becomes the `X` of `sum_i M_i X C_i = r`, in double precision. The rows of a diagonal side are split across the pool. */
export function solveBand(band: StoredBand, reduced: Reduced, out: Block, r: Block): Block {
  const { stream, columns: rank } = r;
  const { width, isLower, shared } = band;
  const [height, terms] = [Math.max(1, width), reduced.block.rows / rank];
  const count = Math.ceil(r.rows / height);
  using transposes = r.like(terms, rank * paddedWidth(rank));
  using couplings = r.like(isLower ? 0 : count * height * rank, height * rank);
  const phase = "precondition";
  stream.add(
    bandTasks.flattenTransposes,
    { out: transposes, stacked: reduced.block },
    { phase, pieces: Math.min(terms, 8) },
  );
  const system = { ...shared, width, isLower, transposes, out, couplings };
  const flops = bandSolveCost(band, rank).flops + 2 * r.rows * (2 * width + 1) * transposes.size;
  const steps = width === 0 ? 1 : Math.min(count, Math.ceil(flops / FLOPS_PER_STEP));
  const work = { flops: flops / steps, elements: (r.rows * (transposes.size + 10_000)) / steps };
  for (let step = 0; step < steps; step++) {
    const groups = { from: partStart(count, step, steps), to: partStart(count, step + 1, steps) };
    stream.add(
      bandTasks.eliminateBand,
      { ...system, r, groups },
      planFor(phase, work, width === 0 ? Math.min(count, piecesFor(work)) : 1),
    );
  }
  if (!isLower)
    stream.add(
      bandTasks.substituteBand,
      { ...system, groups: { from: 0, to: count } },
      { phase, flops: 2 * couplings.size },
    );
  return out;
}
