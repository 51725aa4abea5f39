import type { Pattern } from "../kernels.js";

/**
 * The graph of a symmetric pattern during elimination. An eliminated node lives on as an element: the list of the variables
 * that its elimination joined into a clique. A variable lists its elements first, then its neighbouring variables.
 */
export class QuotientGraph {
  store: Int32Array;
  /** Where `store` is free. */
  top = 0;
  readonly start: Int32Array;
  readonly length: Int32Array;
  readonly elementCount: Int32Array;

  constructor({ pointers, indices }: Pattern) {
    const size = pointers.length - 1;
    this.top = pointers[size];
    this.store = new Int32Array(2 * this.top + size);
    this.store.set(indices.subarray(0, this.top));
    this.start = pointers.slice(0, size);
    this.length = this.start.map((start, node) => dropLoop(this.store, node, start, pointers[node + 1]));
    this.elementCount = new Int32Array(size);
  }

  /** Makes room for `count` entries at `top`, moving the live lists together if need be. */
  reserve(count: number): void {
    if (this.top + count <= this.store.length) return;
    const { store, start, length } = this;
    let live = count;
    for (let node = 0; node < length.length; node++) live += length[node];
    const compact = new Int32Array(Math.max(store.length, 2 * live));
    let top = 0;
    for (let node = 0; node < length.length; node++) {
      const from = start[node];
      start[node] = top;
      for (let at = from, end = from + length[node]; at < end; at++) compact[top++] = store[at];
    }
    this.store = compact;
    this.top = top;
  }
}

/** Takes a node out of its own ascending list, and returns the list's new length. */
function dropLoop(store: Int32Array, node: number, start: number, end: number): number {
  let at = start;
  while (at < end && store[at] < node) at++;
  if (at === end || store[at] !== node) return end - start;
  store.copyWithin(at, at + 1, end);
  return end - start - 1;
}
