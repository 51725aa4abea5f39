import type { CsrMatrix } from "./csr.js";

/**
 * The graph of `A + A^T` during elimination. An eliminated node lives on as an element: the list of the variables
 * that its elimination joined into a clique. A variable lists its elements first, then its neighbouring variables.
 */
export class QuotientGraph {
  store: Int32Array;
  /** Where `store` is free. */
  top = 0;
  readonly start: Int32Array;
  readonly length: Int32Array;
  readonly elementCount: Int32Array;

  constructor({ rows: size, rowPointers, columnIndices }: CsrMatrix) {
    this.start = new Int32Array(size);
    this.length = new Int32Array(size);
    this.elementCount = new Int32Array(size);
    const mentions = new Int32Array(size);
    countIndices(columnIndices, rowPointers[size], mentions);
    for (let node = 0; node < size; node++) {
      this.start[node] = this.top;
      this.top += mentions[node] + rowPointers[node + 1] - rowPointers[node];
    }
    this.store = new Int32Array(this.top + (this.top >> 2) + size);
    for (let node = 0; node < size; node++) this.link(node, columnIndices, rowPointers[node], rowPointers[node + 1]);
    const seenBy = mentions.fill(-1);
    for (let node = 0; node < size; node++) this.dropRepeats(node, seenBy);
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

  private link(node: number, neighbours: Int32Array, from: number, to: number): void {
    const { store, start, length } = this;
    for (let at = from; at < to; at++) {
      const other = neighbours[at];
      if (other === node) continue;
      store[start[node] + length[node]++] = other;
      store[start[other] + length[other]++] = node;
    }
  }

  private dropRepeats(node: number, seenBy: Int32Array): void {
    const { store } = this;
    const first = this.start[node];
    let kept = first;
    for (let at = first, end = first + this.length[node]; at < end; at++) {
      const other = store[at];
      if (seenBy[other] === node) continue;
      seenBy[other] = node;
      store[kept++] = other;
    }
    this.length[node] = kept - first;
  }
}

function countIndices(indices: Int32Array, count: number, counts: Int32Array): void {
  for (let at = 0; at < count; at++) counts[indices[at]]++;
}
