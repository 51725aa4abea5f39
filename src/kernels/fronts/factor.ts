// Eliminates fronts. A pivot's row stays in the front, and its column of `L` is put below it.
import { ADD, type Kernels, type Matrix, UPPER_RESULT } from "../kernels.js";
import { matrixOf } from "../matrix.js";
import { Assembler, type Front } from "./assembly.js";
import {
  BLOCK_PIVOTS,
  type Factoring,
  FORM,
  OUTCOME,
  PANEL,
  PANEL_PIVOTS,
  PIVOT_THRESHOLD,
  panelPlaces,
  RECORD,
  STAGE,
  type Stage,
  TASK,
} from "./layout.js";
import { addMultiple, type Complex, copyNumbers, numberAt, reciprocal } from "./numbers.js";
import { PivotBlock } from "./pivot-block.js";

type Range = readonly [from: number, to: number];

/** Where a piece starts among `count` lines, in whole tiles. The lines of a triangle grow. */
function pieceStart(count: number, piece: number, pieces: number, triangle: boolean): number {
  return piece === pieces
    ? count
    : 8 * Math.floor((count * (triangle ? Math.sqrt(piece / pieces) : piece / pieces)) / 8);
}

function largestIn(row: Float64Array): number {
  let largest = 0;
  for (let at = 0; at < row.length; at++) largest = Math.max(largest, Math.abs(row[at]));
  return largest;
}

class Elimination {
  constructor(
    private readonly job: Factoring,
    private readonly task: Int32Array,
    private readonly front: Front,
    private readonly multiply: Kernels["multiply"],
  ) {}

  /** A panel takes at least as many new slots as are waiting, so that many delays do not mean many panels. */
  pivot(block: number): number {
    const { record } = this.front;
    const blockEnd = this.endOfBlock(block);
    record[RECORD.blockStart] = record[RECORD.eliminated];
    for (let end = block === 0 ? 0 : this.endOfBlock(block - 1); end < blockEnd; ) {
      const first = record[RECORD.eliminated];
      end = Math.min(blockEnd, end + Math.max(end - first, PANEL_PIVOTS));
      const outcome = this.eliminatePanel(first, end);
      if (outcome !== OUTCOME.done) return outcome;
      const [{ size, symmetric }, pivots] = [this.front, [first, record[RECORD.eliminated]] as const];
      this.subtract([end, blockEnd], [end, size], pivots, symmetric);
      if (!symmetric) this.subtract([blockEnd, size], [end, blockEnd], pivots, false);
    }
    return OUTCOME.done;
  }

  update(block: number, piece: number, pieces: number): void {
    const { record, size, symmetric } = this.front;
    const first = this.endOfBlock(block);
    const [from, to] = [piece, piece + 1].map((at) => first + pieceStart(size - first, at, pieces, symmetric));
    const pivots: Range = [record[RECORD.blockStart], record[RECORD.eliminated]];
    this.subtract([first, symmetric ? from : size], [from, to], pivots, false);
    if (symmetric) this.subtract([from, to], [from, to], pivots, true);
  }

  /** The first block also has the pivots that the children delayed. */
  private endOfBlock(block: number): number {
    const { candidates, pivots } = this.front;
    return Math.min(candidates, candidates - pivots + (block + 1) * BLOCK_PIVOTS);
  }

  private eliminatePanel(first: number, end: number): number {
    const { job, front, task } = this;
    const { data, record, parts, stride, symmetric } = front;
    const [width, rest] = [end - first, front.size - end];
    const block = this.diagonalise(first, width);
    const upper = this.transformed(block.rowTransform, width, rest, front.place(first, end), stride, parts);
    const lower = symmetric
      ? upper
      : this.transformed(block.columnTransform, width, rest, front.place(end, first), parts, stride);
    const verdict = this.judge(block, upper, lower);
    if (!verdict) return OUTCOME.singular;
    const [taken, offset] = [verdict.taken.length, record[RECORD.valuesEnd]];
    const places = panelPlaces(job, offset, width, taken, rest);
    const panel = record[RECORD.slots] + front.size + PANEL.fields * record[RECORD.panels];
    if (places.end > task[TASK.values + 1] || panel + PANEL.fields > task[TASK.indices + 1]) return OUTCOME.needsRoom;
    const values = job.values.fill(0, offset, places.end);
    const [side, reals] = [width * parts, rest * parts];
    for (const [at, row] of [...verdict.taken, ...verdict.delayed].entries()) {
      const pivot = numberAt(block.a, block.place(row, row), parts);
      const inverse: Complex = at < taken ? reciprocal(pivot) : [1, 0];
      values.set(inverse.slice(0, parts), places.inversePivots + at * parts);
      values.set(block.rowTransform.subarray(row * side, (row + 1) * side), places.rowTransform + at * side);
      values.set(block.columnTransform.subarray(row * side, (row + 1) * side), places.columnTransform + at * side);
      data.fill(0, front.place(first + at, first), front.place(first + at, end));
      data.set(pivot.slice(0, parts), front.place(first + at, first + at));
      data.set(upper[row], front.place(first + at, end));
      if (at < taken) {
        if (pivot[0] < 0) record[RECORD.negativePivots]++;
        addMultiple(values, places.lower + at * reals, inverse[0], inverse[1], lower[row], 0, rest, parts);
        if (!symmetric)
          addMultiple(values, places.upper + at * reals, inverse[0], inverse[1], upper[row], 0, rest, parts);
      }
      const column = at < taken ? values.subarray(places.lower + at * reals) : lower[row];
      copyNumbers(data, front.place(end, first + at), stride, column, 0, parts, rest, parts);
    }
    job.indices.set([first, width, taken, Number(block.triangular && taken === width), offset], panel);
    record[RECORD.panels]++;
    record[RECORD.eliminated] += taken;
    record[RECORD.valuesEnd] = places.end;
    return OUTCOME.done;
  }

  private diagonalise(first: number, width: number): PivotBlock {
    const { front } = this;
    const { data, parts, stride, symmetric } = front;
    const a = new Float64Array(width * width * parts);
    for (let row = 0; row < width; row++) {
      copyNumbers(a, row * width * parts, parts, data, front.place(first + row, first), parts, width, parts);
      if (symmetric)
        copyNumbers(a, row * width * parts, parts, data, front.place(first, first + row), stride, row, parts);
    }
    return new PivotBlock(a, width, parts, symmetric);
  }

  /** The product of a transform with `width` lines of the front, which are `apart`, and whose numbers are `step` apart. */
  private transformed(
    transform: Float64Array,
    width: number,
    rest: number,
    start: number,
    apart: number,
    step: number,
  ): Float64Array[] {
    const { data, parts } = this.front;
    const reals = rest * parts;
    const [lines, out] = [new Float64Array(width * reals), new Float64Array(width * reals)];
    for (let at = 0; at < width; at++)
      copyNumbers(lines, at * reals, parts, data, start + at * apart, step, rest, parts);
    return Array.from({ length: width }, (_, row) => {
      for (let at = 0; at < width; at++) {
        const [re, im] = numberAt(transform, (row * width + at) * parts, parts);
        if (re !== 0 || im !== 0) addMultiple(out, row * reals, re, im, lines, at * reals, rest, parts);
      }
      return out.subarray(row * reals, (row + 1) * reals);
    });
  }

  /** The block is diagonal now, so any of its pivots can be taken without the others. Undefined if it is singular. */
  private judge(
    block: PivotBlock,
    upper: Float64Array[],
    lower: Float64Array[],
  ): { taken: number[]; delayed: number[] } | undefined {
    const { form, negligible } = this.job;
    const [taken, delayed]: number[][] = [[], []];
    for (let row = 0; row < upper.length; row++) {
      const size = form === FORM.definite ? block.a[block.place(row, row)] : block.magnitude(row, row);
      const beside = form === FORM.definite ? 0 : Math.min(largestIn(upper[row]), largestIn(lower[row]));
      if (size > negligible && size >= PIVOT_THRESHOLD * beside) taken.push(row);
      else if (beside > negligible) delayed.unshift(row);
      else return undefined;
    }
    return { taken, delayed };
  }

  /** A complex product is a real one of twice the depth, in which each row is followed by i times itself. */
  private subtract(down: Range, across: Range, pivots: Range, upper: boolean): void {
    const { front } = this;
    const { data, parts, stride } = front;
    if ([down, across, pivots].some(([from, to]) => from >= to)) return;
    const window = ([top, bottom]: Range, [left, right]: Range): Matrix => {
      const [offset, rows, columns] = [front.place(top, left), bottom - top, (right - left) * parts];
      return { data, offset, rows, columns, stride, picked: undefined };
    };
    let b = window(pivots, across);
    if (parts === 2) {
      const { offset, rows, columns } = b;
      b = matrixOf(2 * rows, columns);
      for (let row = 0; row < b.rows; row++)
        addMultiple(b.data, row * columns, 1 - (row & 1), row & 1, data, offset + (row >> 1) * stride, columns / 2, 2);
    }
    this.multiply(window(down, across), window(down, pivots), b, -1, upper && parts === 1 ? ADD | UPPER_RESULT : ADD);
  }
}

export function factorFronts(job: Factoring, task: Int32Array, at: Stage, multiply: Kernels["multiply"]): number {
  const assembler = new Assembler(job, task, at.stage === STAGE.whole);
  const run = (index: number, { stage, block, piece, pieces }: Stage): number => {
    if (stage === STAGE.open) return assembler.open(index);
    const front = assembler.front(index);
    const elimination = new Elimination(job, task, front, multiply);
    if (stage === STAGE.pivot) return elimination.pivot(block);
    const row = (place: number): number => front.size - pieceStart(front.size, place, pieces, front.symmetric);
    if (stage === STAGE.update) elimination.update(block, piece, pieces);
    else assembler.assemble(index, row(piece + 1), row(piece));
    return OUTCOME.done;
  };
  if (at.stage !== STAGE.whole) return run(task[TASK.from], at);
  for (let index = task[TASK.from]; index < task[TASK.to]; index++) {
    const whole = (stage: number, block = 0): number => run(index, { stage, block, piece: 0, pieces: 1 });
    let outcome = whole(STAGE.open) || whole(STAGE.assemble);
    if (outcome !== OUTCOME.done) return outcome;
    const { record, size, pivots } = assembler.front(index);
    for (let block = 0; block * BLOCK_PIVOTS < pivots; block++) {
      outcome = whole(STAGE.pivot, block) || whole(STAGE.update, block);
      if (outcome !== OUTCOME.done) return outcome;
    }
    assembler.nextValue = record[RECORD.valuesEnd];
    assembler.nextIndex += size + PANEL.fields * record[RECORD.panels];
  }
  return OUTCOME.done;
}
