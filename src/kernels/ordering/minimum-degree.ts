// Approximate minimum degree, the method of Amestoy, Davis and Duff (1996), with pivots ranked by mean fill
// in the manner of Rothberg and Eisenstat (1998).
import { DegreeQueue } from "./degree-queue.js";
import type { QuotientGraph } from "./quotient-graph.js";

export const NONE = -1;

/** How much of the newest clique counts as fill already paid for. Both 0 and 1 fill some grids a fifth more. */
const CLIQUE_DISCOUNT = 0.85;

/** The root of the fill for each node that a variable stands for, which is never above its degree. */
function fillScore(degree: number, inClique: number, weight: number): number {
  // The power 3/4: dividing by the whole weight favours large groups too much, and fills unstructured meshes a tenth more.
  const share = Math.sqrt(weight * Math.sqrt(weight));
  return Math.round(Math.sqrt((degree * degree - CLIQUE_DISCOUNT * inClique * inClique) / share));
}

/** Eliminates a graph one pivot at a time. Variables with the same neighbours merge and go together. */
export class MinimumDegree {
  /** For an element, the later one that took in its clique. */
  readonly absorbedBy: Int32Array;
  /** Rings of the nodes that are eliminated together. */
  readonly nextInGroup: Int32Array;
  /** The sum of the squared lengths of the factor's columns so far. */
  flops = 0;

  /** Nodes that are neither eliminated nor set aside. */
  private remaining: number;
  private readonly inner: number;
  private readonly graph: QuotientGraph;
  private readonly queue: DegreeQueue;
  /** The nodes that a variable stands for; 0 once it is merged, eliminated or set aside. */
  private readonly weight: Int32Array;
  /** For a variable, a bound on the weight of its neighbours. For an element, the weight of its clique. */
  private readonly degree: Int32Array;
  /** The latest pivot whose clique holds this variable, or meets this element. */
  private readonly touchedBy: Int32Array;
  /** For an element that meets the pivot's clique, the weight that it has outside. */
  private readonly outside: Int32Array;
  private readonly hash: Int32Array;
  private readonly firstWithHash: Int32Array;
  private readonly nextWithHash: Int32Array;
  /** The variable whose list was last marked for comparison and holds this node. */
  private readonly listedBy: Int32Array;

  /** The nodes in `setAside` take no part. Those from `inner` on are never eliminated. */
  constructor(graph: QuotientGraph, setAside: readonly number[], inner: number) {
    const size = graph.length.length;
    const unset = (length: number): Int32Array => new Int32Array(length).fill(NONE);
    this.graph = graph;
    this.inner = inner;
    this.queue = new DegreeQueue(size);
    this.absorbedBy = unset(size);
    this.nextInGroup = new Int32Array(size);
    this.weight = new Int32Array(size).fill(1);
    this.degree = graph.length.slice();
    this.touchedBy = unset(size);
    this.outside = new Int32Array(size);
    this.hash = new Int32Array(size);
    this.firstWithHash = unset(1 << (32 - Math.clz32(size)));
    this.nextWithHash = new Int32Array(size);
    this.listedBy = unset(size);
    this.remaining = size - setAside.length;
    for (const node of setAside) {
      this.weight[node] = 0;
      const first = graph.start[node];
      for (let at = first; at < first + graph.length[node]; at++) this.degree[graph.store[at]]--;
      graph.length[node] = 0;
    }
    for (let node = 0; node < size; node++) {
      this.nextInGroup[node] = node;
      if (node < inner && this.weight[node] > 0) this.queue.add(node, this.degree[node]);
    }
  }

  get isDone(): boolean {
    return this.remaining === this.weight.length - this.inner;
  }

  /** Eliminates a variable of least score with its group, and returns it. */
  eliminateNext(): number {
    const { graph } = this;
    const pivot = this.queue.takeLeast();
    const before = this.remaining;
    this.remaining -= this.weight[pivot];
    this.weight[pivot] = 0;
    this.formClique(pivot);
    const { store, top } = graph;
    const first = graph.start[pivot];
    for (let at = first; at < top; at++) this.measureElements(store[at], pivot);
    for (let at = first; at < top; at++) this.updateVariable(store[at], pivot);
    for (let at = first; at < top; at++) this.mergeTwins(store[at]);
    this.requeueClique(pivot);
    for (let member = 0; member < before - this.remaining; member++) this.flops += (this.degree[pivot] + member) ** 2;
    return pivot;
  }

  /** Turns the pivot into an element at the top of the store. It absorbs the elements that it was in. */
  private formClique(pivot: number): void {
    const { graph } = this;
    graph.reserve(this.remaining);
    const { store, start, length, top } = graph;
    const variablesFrom = start[pivot] + graph.elementCount[pivot];
    this.degree[pivot] = 0;
    for (let at = start[pivot]; at < variablesFrom; at++) {
      const element = store[at];
      this.addToClique(start[element], start[element] + length[element], pivot);
      this.absorb(element, pivot);
    }
    this.addToClique(variablesFrom, start[pivot] + length[pivot], pivot);
    start[pivot] = top;
  }

  private addToClique(from: number, to: number, pivot: number): void {
    const { graph, weight, touchedBy } = this;
    const { store } = graph;
    for (let at = from; at < to; at++) {
      const variable = store[at];
      if (weight[variable] === 0 || touchedBy[variable] === pivot) continue;
      touchedBy[variable] = pivot;
      store[graph.top++] = variable;
      this.degree[pivot] += weight[variable];
      if (variable < this.inner) this.queue.remove(variable);
    }
  }

  private absorb(element: number, pivot: number): void {
    this.absorbedBy[element] = pivot;
    this.graph.length[element] = 0;
    this.degree[element] = 0;
  }

  private measureElements(variable: number, pivot: number): void {
    const { graph, touchedBy, outside } = this;
    const { store } = graph;
    const weight = this.weight[variable];
    for (let at = graph.start[variable], end = at + graph.elementCount[variable]; at < end; at++) {
      const element = store[at];
      outside[element] = (touchedBy[element] === pivot ? outside[element] : this.degree[element]) - weight;
      touchedBy[element] = pivot;
    }
  }

  /** Drops from the variable's list what the pivot's clique now covers, and weighs the rest. */
  private updateVariable(variable: number, pivot: number): void {
    const { graph, weight, touchedBy, outside } = this;
    const { store } = graph;
    const first = graph.start[variable];
    let at = first;
    let kept = first;
    let beyond = 0;
    let hash = 0;
    for (const end = first + graph.elementCount[variable]; at < end; at++) {
      const element = store[at];
      if (outside[element] > 0) {
        beyond += outside[element];
        hash = (hash + element) | 0;
        store[kept++] = element;
      } else if (graph.length[element] > 0) this.absorb(element, pivot);
    }
    const elementsEnd = kept;
    for (const end = first + graph.length[variable]; at < end; at++) {
      const other = store[at];
      if (weight[other] === 0 || touchedBy[other] === pivot) continue;
      beyond += weight[other];
      hash = (hash + other) | 0;
      store[kept++] = other;
    }
    if (beyond === 0 && variable < this.inner) {
      // All its neighbours are in the clique, so it can go with the pivot at no cost in fill.
      this.remaining -= weight[variable];
      this.degree[pivot] -= weight[variable];
      this.joinGroup(variable, pivot);
      return;
    }
    // The pivot, or an element that it absorbed, has just left the list: there is room.
    store[kept] = store[elementsEnd];
    store[elementsEnd] = store[first];
    store[first] = pivot;
    graph.length[variable] = kept + 1 - first;
    graph.elementCount[variable] = elementsEnd + 1 - first;
    if (beyond < this.degree[variable]) this.degree[variable] = beyond;
    hash &= this.firstWithHash.length - 1;
    this.hash[variable] = hash;
    this.nextWithHash[variable] = this.firstWithHash[hash];
    this.firstWithHash[hash] = variable;
  }

  /** Merges the variables that share this one's hash and have equal lists. */
  private mergeTwins(variable: number): void {
    const { weight, nextWithHash } = this;
    const hash = this.hash[variable];
    let keeper = this.firstWithHash[hash];
    this.firstWithHash[hash] = NONE;
    for (; keeper !== NONE && nextWithHash[keeper] !== NONE; keeper = nextWithHash[keeper]) {
      this.markList(keeper, keeper);
      for (let before = keeper, other = nextWithHash[keeper]; other !== NONE; other = nextWithHash[other]) {
        if (this.hasMarkedList(other, keeper)) {
          weight[keeper] += weight[other];
          this.joinGroup(other, keeper);
          nextWithHash[before] = nextWithHash[other];
        } else before = other;
      }
      this.markList(keeper, NONE);
    }
  }

  private markList(variable: number, mark: number): void {
    const { store, start, length } = this.graph;
    for (let at = start[variable], end = at + length[variable]; at < end; at++) this.listedBy[store[at]] = mark;
  }

  private hasMarkedList(variable: number, keeper: number): boolean {
    const { store, start, length } = this.graph;
    if (length[variable] !== length[keeper] || variable < this.inner !== keeper < this.inner) return false;
    for (let at = start[variable], end = at + length[variable]; at < end; at++) {
      if (this.listedBy[store[at]] !== keeper) return false;
    }
    return true;
  }

  private joinGroup(variable: number, leader: number): void {
    const { nextInGroup } = this;
    const follower = nextInGroup[leader];
    nextInGroup[leader] = nextInGroup[variable];
    nextInGroup[variable] = follower;
    this.weight[variable] = 0;
    this.graph.length[variable] = 0;
  }

  private requeueClique(pivot: number): void {
    const { graph, weight, degree } = this;
    const { store, top } = graph;
    let kept = graph.start[pivot];
    for (let at = kept; at < top; at++) {
      const variable = store[at];
      if (weight[variable] === 0) continue;
      degree[variable] = Math.min(degree[variable] + degree[pivot], this.remaining) - weight[variable];
      if (variable < this.inner)
        this.queue.add(variable, fillScore(degree[variable], degree[pivot] - weight[variable], weight[variable]));
      store[kept++] = variable;
    }
    graph.length[pivot] = kept - graph.start[pivot];
    graph.top = kept;
  }
}
