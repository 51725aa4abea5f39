// Addresses in a solve's shared arena. A task can be given nothing else, so nothing large is ever copied to one.
import "../support/disposal.js";
import type { Matrix, Reals } from "../kernels/kernels.js";

export type Precision = "double" | "single";
export type Element = Precision | "index";
export const ELEMENT_BYTES: Readonly<Record<Element, number>> = { double: 8, single: 4, index: 4 };

/** A row-major matrix. `using` frees one that was allocated; a range of another owns nothing. */
export class Block implements Disposable {
  #free: (() => void) | undefined;

  constructor(
    readonly slab: number,
    readonly element: Precision,
    readonly offset: number,
    readonly rows: number,
    readonly columns: number,
    readonly stride: number,
    free?: () => void,
  ) {
    this.#free = free;
  }

  get size(): number {
    return this.rows * this.columns;
  }

  rowRange(from: number, to: number = this.rows): Block {
    return new Block(this.slab, this.element, this.offset + from * this.stride, to - from, this.columns, this.stride);
  }

  columnRange(from: number, to: number = this.columns): Block {
    return new Block(this.slab, this.element, this.offset + from, this.rows, to - from, this.stride);
  }

  /** Hands the memory to a new owner, so that it outlives this block's `using`. */
  move(): Block {
    const moved = new Block(this.slab, this.element, this.offset, this.rows, this.columns, this.stride, this.#free);
    this.#free = undefined;
    return moved;
  }

  [Symbol.dispose](): void {
    this.#free?.();
    this.#free = undefined;
  }
}

/** Several blocks that are freed together. */
export class Blocks implements Disposable {
  constructor(readonly list: readonly Block[]) {}

  [Symbol.dispose](): void {
    for (const block of this.list) block[Symbol.dispose]();
  }
}

/** A flat array. */
export class List<E extends Element = Element> implements Disposable {
  #free: (() => void) | undefined;

  constructor(
    readonly slab: number,
    readonly element: E,
    readonly offset: number,
    readonly length: number,
    free?: () => void,
  ) {
    this.#free = free;
  }

  asColumn(this: List<Precision>): Block {
    return new Block(this.slab, this.element, this.offset, this.length, 1, 1);
  }

  first(length: number): List<E> {
    return new List(this.slab, this.element, this.offset, length);
  }

  [Symbol.dispose](): void {
    this.#free?.();
    this.#free = undefined;
  }
}

/** What the main thread passes where a task receives `T`. */
export type Addressed<T> = T extends Matrix
  ? Block
  : T extends Int32Array
    ? List<"index">
    : T extends Reals
      ? List<Precision>
      : T extends object
        ? { readonly [Key in keyof T]: Addressed<T[Key]> }
        : T;

/** One slab, seen as each kind of element. */
export interface SlabViews {
  readonly double: Float64Array;
  readonly single: Float32Array;
  readonly index: Int32Array;
}

export function viewSlab(buffer: SharedArrayBuffer): SlabViews {
  return { double: new Float64Array(buffer), single: new Float32Array(buffer), index: new Int32Array(buffer) };
}

export function matrixAt(slabs: readonly SlabViews[], { slab, element, offset, rows, columns, stride }: Block): Matrix {
  return { data: slabs[slab][element], offset, rows, columns, stride, picked: undefined };
}

export function arrayAt<E extends Element>(slabs: readonly SlabViews[], list: List<E>): SlabViews[E] {
  return slabs[list.slab][list.element].subarray(list.offset, list.offset + list.length) as SlabViews[E];
}
