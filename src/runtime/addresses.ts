// Addresses in a solve's shared arena. A task can be given nothing else, so nothing large is ever copied to one.
import "../support/disposal.js";
import type { Matrix, Reals } from "../kernels/kernels.js";

export type Precision = "double" | "single";
export type Element = Precision | "index";
export const ELEMENT_BYTES: Readonly<Record<Element, number>> = { double: 8, single: 4, index: 4 };

/** Where a row-major matrix lies. */
export interface MatrixAddress {
  readonly slab: number;
  readonly precision: Precision;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly stride: number;
}

/** A flat array. `using` frees one that was allocated; a part of another owns nothing. */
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

  asColumn(this: List<Precision>, from = 0): MatrixAddress {
    const { slab, element, offset, length } = this;
    return { slab, precision: element, offset: offset + from, rows: length - from, columns: 1, stride: 1 };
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
  ? MatrixAddress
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

export function matrixAt(slabs: readonly SlabViews[], address: MatrixAddress): Matrix {
  const { slab, precision, offset, rows, columns, stride } = address;
  return { data: slabs[slab][precision], offset, rows, columns, stride, picked: undefined };
}

export function arrayAt<E extends Element>(slabs: readonly SlabViews[], list: List<E>): SlabViews[E] {
  return slabs[list.slab][list.element].subarray(list.offset, list.offset + list.length) as SlabViews[E];
}
