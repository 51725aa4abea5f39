import type { Matrix } from "../kernels/kernels.js";
import { type List, MatrixAddress, type Precision } from "../runtime/addresses.js";
import { piecesFor, planFor, type WorkPlan } from "../runtime/partition.js";
import type { Stream } from "../runtime/stream.js";
import { type Piece, rowsOf, type WorkerContext } from "../runtime/task.js";
import type { Phase } from "../runtime/timings.js";
import { type Amount, type Expression, evaluate, expressionOf, Scalar, Variable } from "./scalar.js";

export type { Precision };

/** Each piece of a sum leaves its share in a register of its own, from `first` on. */
interface Summing {
  registers: Float64Array;
  first: number;
}

export const blockTasks = {
  clear({ out }: { out: Matrix }, piece: Piece, { kernels }: WorkerContext): void {
    kernels.clear(rowsOf(out, piece));
  },

  identity({ out }: { out: Matrix }, _: Piece, { kernels }: WorkerContext): void {
    kernels.clear(out);
    for (let at = 0; at < out.columns; at++) out.data[out.offset + at * (out.stride + 1)] = 1;
  },

  axpby(
    args: { out: Matrix; alpha: Expression; x: Matrix; beta: Expression; registers?: Float64Array },
    piece: Piece,
    { kernels }: WorkerContext,
  ): void {
    const registers = args.registers as Float64Array;
    const [out, x] = [rowsOf(args.out, piece), rowsOf(args.x, piece)];
    kernels.axpby(out, evaluate(args.alpha, registers), x, evaluate(args.beta, registers));
  },

  dot({ registers, first, x, y }: Summing & { x: Matrix; y: Matrix }, piece: Piece, { kernels }: WorkerContext): void {
    registers[first + piece.index] = kernels.dot(rowsOf(x, piece), rowsOf(y, piece));
  },

  stepAlong(
    args: Summing & { x: Matrix; r: Matrix; alpha: Expression; p: Matrix; q: Matrix },
    piece: Piece,
    { kernels }: WorkerContext,
  ): void {
    const alpha = evaluate(args.alpha, args.registers);
    const r = rowsOf(args.r, piece);
    if (alpha !== 0) {
      kernels.axpby(rowsOf(args.x, piece), alpha, rowsOf(args.p, piece), 1);
      kernels.axpby(r, -alpha, rowsOf(args.q, piece), 1);
    }
    args.registers[args.first + piece.index] = kernels.dot(r, r);
  },
};

/** The plan for `passes` passes over a block. A short row of a wider block costs as much as 32 entries. */
export function sweepPlan(block: Block, passes: number, phase: Phase = block.stream.phase): WorkPlan {
  const scattered = block.stride > block.columns;
  const work = {
    flops: passes * block.size,
    elements: passes * block.rows * Math.max(block.columns, scattered ? 32 : 0),
  };
  return planFor(phase, work, piecesFor(work, Math.min(32, block.rows)));
}

/**
 * A row-major matrix in shared memory. Arithmetic on it returns at once, and is done by the workers, in order; what
 * gives numbers waits for them. `using` frees a block that was allocated, and a range of another owns nothing.
 */
export class Block extends MatrixAddress implements Disposable {
  readonly #stream: Stream;
  #free: (() => void) | undefined;

  constructor(stream: Stream, address: MatrixAddress, free?: () => void) {
    super(address.precision, address.slab, address.offset, address.rows, address.columns, address.stride);
    this.#stream = stream;
    this.#free = free;
  }

  /** Its entries are whatever the memory held. */
  static allocate(stream: Stream, rows: number, columns: number, precision: Precision = "double"): Block {
    return new Block(stream, ...stream.matrix(rows, columns, precision));
  }

  /** For the layers that record steps. */
  get stream(): Stream {
    return this.#stream;
  }

  get size(): number {
    return this.rows * this.columns;
  }

  rowRange(from: number, to: number = this.rows): Block {
    return this.part(from * this.stride, to - from, this.columns);
  }

  columnRange(from: number, to: number = this.columns): Block {
    return this.part(from, this.rows, to - from);
  }

  /** Hands the memory to a new owner, so that it outlives this block's `using`. */
  move(): Block {
    const moved = new Block(this.#stream, this, this.#free);
    this.#free = undefined;
    return moved;
  }

  /** A new block, with entries that are yet to be written. */
  like(rows: number = this.rows, columns: number = this.columns, precision: Precision = this.precision): Block {
    return Block.allocate(this.#stream, rows, columns, precision);
  }

  copy(precision: Precision = this.precision): Block {
    return this.like(this.rows, this.columns, precision).assign(this);
  }

  /** This block if it has that precision, else a copy. Disposing of the result leaves this one alone. */
  inPrecision(precision: Precision): Block {
    return this.precision === precision ? this.rowRange(0) : this.copy(precision);
  }

  clear(): this {
    if (this.size > 0) this.#stream.add(blockTasks.clear, { out: this }, { ...sweepPlan(this, 1), joins: true });
    return this;
  }

  setIdentity(): this {
    this.#stream.add(blockTasks.identity, { out: this }, { phase: this.#stream.phase });
    return this;
  }

  /** `this = alpha x + beta this`, in any two precisions. Where `beta` is 0, this block is not read. */
  axpby(alpha: Amount, x: Block, beta: Amount): this {
    const stream = this.#stream;
    const registers = typeof alpha === "number" && typeof beta === "number" ? undefined : stream.registers.list;
    const args = { out: this, alpha: expressionOf(alpha), x, beta: expressionOf(beta), registers };
    // The kernel's loops may round a sum of two products differently.
    const joins = beta === 0;
    if (this.size > 0) stream.add(blockTasks.axpby, args, { ...sweepPlan(this, 2), joins });
    return this;
  }

  assign(x: Block): this {
    return this.axpby(1, x, 0);
  }

  scale(alpha: Amount): this {
    return this.axpby(alpha, this, 0);
  }

  /** `this += alpha x` */
  addScaled(alpha: Amount, x: Block): this {
    return this.axpby(alpha, x, 1);
  }

  /** `this = beta this + x` */
  scaleAndAdd(beta: Amount, x: Block): this {
    return this.axpby(1, x, beta);
  }

  /** The sum of the products of matching entries. */
  dot(y: Block): Scalar {
    const [stream, plan] = [this.#stream, sweepPlan(this, 2)];
    const { sum, first } = Scalar.ofPieces(stream, plan.pieces);
    stream.add(blockTasks.dot, { registers: stream.registers.list, first, x: this, y }, plan);
    return sum;
  }

  /** The Frobenius norm. */
  norm(): Scalar {
    return this.dot(this).power(0.5);
  }

  /** A variable for arithmetic with this block. */
  scalar(value: Amount): Variable {
    return Variable.of(this.#stream, value);
  }

  /** A row-major copy, once all arithmetic so far is done. */
  async read(): Promise<Float64Array> {
    await this.#stream.flush();
    return this.#stream.copyOut(this, 1);
  }

  /** Fills it from row-major `data`, once all arithmetic so far is done. */
  write(data: Float64Array, scale = 1): Promise<void> {
    return this.#stream.write(this, data, scale);
  }

  [Symbol.dispose](): void {
    this.#free?.();
    this.#free = undefined;
  }

  private part(skipped: number, rows: number, columns: number): Block {
    const { slab, precision, offset, stride } = this;
    return new Block(this.#stream, new MatrixAddress(precision, slab, offset + skipped, rows, columns, stride));
  }
}

/** Several blocks that are freed together. */
export class Blocks implements Disposable {
  constructor(readonly list: readonly Block[]) {}

  [Symbol.dispose](): void {
    for (const block of this.list) block[Symbol.dispose]();
  }
}

/** `x += alpha p` and `r -= alpha q` in one pass. Returns the new `r·r`. */
export function stepAlong(x: Block, r: Block, alpha: Scalar, p: Block, q: Block): Scalar {
  const { stream } = r;
  const { pieces } = sweepPlan(r, 2);
  const { sum, first } = Scalar.ofPieces(stream, pieces);
  const args = { registers: stream.registers.list, first, x, r, alpha: expressionOf(alpha), p, q };
  stream.add(blockTasks.stepAlong, args, planFor("vectors", sweepPlan(r, 6), pieces));
  return sum;
}

export function roundedList(stream: Stream, list: List<Precision>): List<Precision> {
  const copy = stream.list(list.length, "single");
  new Block(stream, copy.asColumn()).assign(new Block(stream, list.asColumn()));
  return copy;
}
