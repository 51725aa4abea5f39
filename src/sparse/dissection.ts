// Nested dissection (George, 1973), with minimum degree on the leaves. A leaf is ordered together with its halo, the
// separators' nodes beside it (Pellegrini, Roman and Amestoy, 2000).
import type { Pattern } from "../kernels/kernels.js";
import { SEPARATOR } from "../kernels/ordering/bisection.js";
import type { Preparation } from "../kernels/preparation.js";

const LEAF_NODES = 400;
/** A cut that leaves more than this share on one side has failed. */
const MAX_SHARE = 0.9;

export interface Graph {
  /** Symmetric, with sorted rows. */
  readonly pattern: Pattern;
  /** Nodes with more neighbours than this come last. */
  readonly maxNeighbours: number;
  /** Set when the work is no longer wanted. */
  readonly halt: Int32Array;
}

/** A stretch of the order whose nodes are settled, but still in ascending order. */
interface Part {
  readonly from: number;
  readonly to: number;
}

/** The sums of the lengths of a Cholesky factor's columns, and of their squares. */
export interface FillEstimate {
  readonly entries: number;
  readonly flops: number;
}

/** Bounds for the columns that were finished, and what is left to order. */
interface Progress extends FillEstimate {
  readonly parts: readonly Part[];
}

const NOTHING: Progress = { parts: [], entries: 0, flops: 0 };

export class Dissector {
  readonly order: Int32Array;
  /** The inverse of `order`. */
  private readonly steps: Int32Array;
  /** For each node, the last halo that it was found in, and its place there. */
  private readonly seenIn: Int32Array;
  private readonly places: Int32Array;
  private halos = 0;

  constructor(
    private readonly graph: Graph,
    private readonly preparation: Preparation,
  ) {
    const size = graph.pattern.pointers.length - 1;
    this.order = new Int32Array(size).map((_, node) => node);
    this.steps = this.order.slice();
    this.seenIn = new Int32Array(size);
    this.places = new Int32Array(size);
  }

  /** Completes `order`, and returns a bound on its flops. */
  finish(part: Part = { from: 0, to: this.order.length }): number {
    const { parts, flops } = this.cut(part);
    return parts.reduce((sum, next) => sum + this.finish(next), flops);
  }

  /**
   * Estimates the cost of the whole order from one path of cuts, each taken as typical of its level (Knuth, 1975). That
   * takes about twice as long as the first cut. It stops early once the flops are past `enough`.
   */
  estimate(enough: number): FillEstimate {
    const size = this.order.length;
    let [entries, flops] = [0, 0];
    for (let part: Part | undefined = { from: 0, to: size }; part && part.to > part.from && flops <= enough; ) {
      const progress = this.cut(part);
      const copies = size / (part.to - part.from);
      entries += copies * progress.entries;
      flops += copies * progress.flops;
      part = progress.parts.toSorted((a, b) => b.to - b.from - (a.to - a.from)).at(0);
    }
    return { entries, flops };
  }

  /** Puts a separator at the end of the part, or orders all of it by degree. */
  private cut(part: Part): Progress {
    const { halt } = this.graph;
    const size = part.to - part.from;
    if (size === 0 || Atomics.load(halt, 0)) return NOTHING;
    if (size <= LEAF_NODES) return this.orderLeaf(part);
    const { inside, halo } = this.subgraph(part);
    const sides = new Int32Array(size);
    const hasDenseRows = this.markDenseRows(sides, inside);
    if (!hasDenseRows) this.preparation.separate(sides, inside, halt);
    if (Atomics.load(halt, 0)) return NOTHING;
    const counts = [0, 0, 0];
    for (let node = 0; node < size; node++) counts[sides[node]]++;
    if (!hasDenseRows && Math.max(counts[0], counts[1]) > MAX_SHARE * size) return this.orderLeaf(part);
    const next = [0, counts[0], counts[0] + counts[1]];
    const [first, second, separator] = next.map((start) => part.from + start);
    const local = new Int32Array(size);
    for (let node = 0; node < size; node++) local[next[sides[node]]++] = node;
    this.permute(part, local);
    const parts = [
      { from: first, to: second },
      { from: second, to: separator },
    ];
    const sumOfPowers = (power: number): number =>
      ((halo.length + counts[SEPARATOR]) ** (power + 1) - halo.length ** (power + 1)) / (power + 1);
    return { parts, entries: sumOfPowers(1), flops: sumOfPowers(2) };
  }

  private markDenseRows(sides: Int32Array, { pointers }: Pattern): boolean {
    const { maxNeighbours } = this.graph;
    for (let node = 0; node < sides.length; node++)
      if (pointers[node + 1] - pointers[node] > maxNeighbours) sides[node] = SEPARATOR;
    return sides.includes(SEPARATOR);
  }

  private orderLeaf(part: Part): Progress {
    const { maxNeighbours, halt } = this.graph;
    const local = new Int32Array(part.to - part.from);
    const flops = this.preparation.orderByDegree(local, this.withHalo(part), maxNeighbours, halt);
    if (!Atomics.load(halt, 0)) this.permute(part, local);
    return { parts: [], entries: Math.sqrt(flops * local.length), flops };
  }

  private permute({ from, to }: Part, local: Int32Array): void {
    const { order, steps } = this;
    const nodes = order.slice(from, to);
    for (let at = 0; at < local.length; at++) {
      order[from + at] = nodes[local[at]];
      steps[nodes[local[at]]] = from + at;
    }
  }

  /** The graph of the part alone, numbered by steps, and the nodes outside that it touches. */
  private subgraph({ from, to }: Part): { inside: Pattern; halo: number[]; entries: number } {
    const { pattern } = this.graph;
    const { pointers: starts, indices: neighbours } = pattern;
    const { order, steps, seenIn } = this;
    const stamp = ++this.halos;
    let entries = 0;
    for (let step = from; step < to; step++) entries += starts[order[step] + 1] - starts[order[step]];
    if (to - from === order.length) return { inside: pattern, halo: [], entries };
    const [pointers, indices] = [new Int32Array(to - from + 1), new Int32Array(entries)];
    const halo: number[] = [];
    for (let step = from, top = 0; step < to; step++) {
      for (let at = starts[order[step]], end = starts[order[step] + 1]; at < end; at++) {
        const other = neighbours[at];
        if (steps[other] < to) {
          if (steps[other] !== step) indices[top++] = steps[other] - from;
        } else if (seenIn[other] !== stamp) {
          seenIn[other] = stamp;
          halo.push(other);
        }
      }
      pointers[step - from + 1] = top;
    }
    return { inside: { pointers, indices }, halo, entries };
  }

  /** The part's graph, with its halo as further nodes. Edges within the halo are left out. */
  private withHalo(part: Part): Pattern {
    const { pattern } = this.graph;
    const { order, steps, places } = this;
    const { inside, halo, entries } = this.subgraph(part);
    if (halo.length === 0) return inside;
    const size = part.to - part.from;
    for (const [place, node] of Int32Array.from(halo).sort().entries()) places[node] = size + place;
    const [pointers, indices] = [new Int32Array(size + halo.length + 2), new Int32Array(2 * entries)];
    // A halo row's length is counted two places on, so that filling the row moves its pointer into place.
    for (let node = 0, top = 0; node < size; node++) {
      for (let at = inside.pointers[node]; at < inside.pointers[node + 1]; at++) indices[top++] = inside.indices[at];
      const row = order[part.from + node];
      for (let at = pattern.pointers[row]; at < pattern.pointers[row + 1]; at++) {
        if (steps[pattern.indices[at]] < part.to) continue;
        indices[top] = places[pattern.indices[at]];
        pointers[indices[top++] + 2]++;
      }
      pointers[node + 1] = top;
    }
    for (let node = size; node < size + halo.length; node++) pointers[node + 1] += pointers[node];
    for (let node = 0; node < size; node++) {
      for (let at = pointers[node + 1] - 1; at >= pointers[node] && indices[at] >= size; at--)
        indices[pointers[indices[at] + 1]++] = node;
    }
    return { pointers: pointers.subarray(0, -1), indices };
  }
}
