// Addresses in a solve's shared arena. A task can be given nothing else, so nothing large is ever copied to one.
import "../support/disposal.js";
import type { Matrix, Reals } from "../kernels/kernels.js";

export type Precision = "double" | "single";
export type Element = Precision | "index";
export const ELEMENT_BYTES: Readonly<Record<Element, number>> = { double: 8, single: 4, index: 4 };

/** Addresses are most of a program's text, and arrays are quicker to write and to parse than objects. */
export type MatrixJson = readonly [
  Precision,
  slab: number,
  offset: number,
  rows: number,
  columns: number,
  stride: number,
];
export type ListJson = readonly [Element, slab: number, offset: number, length: number];

/** Where a row-major matrix lies. */
export class MatrixAddress {
  constructor(
    readonly precision: Precision,
    readonly slab: number,
    readonly offset: number,
    readonly rows: number,
    readonly columns: number,
    readonly stride: number,
  ) {}

  toJSON(): MatrixJson {
    return [this.precision, this.slab, this.offset, this.rows, this.columns, this.stride];
  }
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
    return new MatrixAddress(element, slab, offset + from, length - from, 1, 1);
  }

  first(length: number): List<E> {
    return new List(this.slab, this.element, this.offset, length);
  }

  toJSON(): ListJson {
    return [this.element, this.slab, this.offset, this.length];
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

export function isAddress(json: readonly unknown[]): json is MatrixJson | ListJson {
  return json[0] === "double" || json[0] === "single" || json[0] === "index";
}

export function matrixAt(slabs: readonly SlabViews[], address: MatrixJson): Matrix {
  const data = slabs[address[1]][address[0]];
  return { data, offset: address[2], rows: address[3], columns: address[4], stride: address[5], picked: undefined };
}

export function arrayAt(slabs: readonly SlabViews[], address: ListJson): SlabViews[Element] {
  return slabs[address[1]][address[0]].subarray(address[2], address[2] + address[3]);
}
