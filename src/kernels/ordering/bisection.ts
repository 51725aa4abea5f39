// Improves a vertex separator by moves in the manner of Fiduccia and Mattheyses (1982), towards one side at a time.
import { DegreeQueue } from "./degree-queue.js";
import type { WeightedGraph } from "./weighted-graph.js";

export const SEPARATOR = 2;

const MAX_SHARE = 0.7;
const MAX_PASSES = 10;
const BUCKETS = 512;

export class Bisection {
  /** The weights of the two sides and of the separator. */
  private readonly totals = [0, 0, 0];
  private readonly total: number;
  private members: number[] = [];
  /** For a node of the separator, how much heavier its move would make that. */
  private readonly loss: Int32Array;
  private readonly queue: DegreeQueue;
  /** Scales the losses to the queue's buckets. */
  private readonly shift: number = 0;

  constructor(
    private readonly graph: WeightedGraph,
    private readonly sides: Int32Array,
  ) {
    for (let node = 0; node < sides.length; node++) {
      this.totals[sides[node]] += graph.weights[node];
      if (sides[node] === SEPARATOR) this.members.push(node);
    }
    this.total = this.totals[0] + this.totals[1] + this.totals[SEPARATOR];
    this.loss = new Int32Array(sides.length);
    this.queue = new DegreeQueue(sides.length, BUCKETS);
    while (Math.floor(this.total / sides.length) >> this.shift > 8) this.shift++;
  }

  /** Changes `sides`, and returns their cost. */
  refine(): number {
    let to = Number(this.totals[1] < this.totals[0]);
    for (let pass = 0, failures = 0; pass < MAX_PASSES && failures < 2; pass++, to = 1 - to)
      failures = this.push(to) ? 0 : failures + 1;
    return this.cost();
  }

  /** The separator's weight for each pair of nodes that it parts. Any balanced cut costs less than a lopsided one. */
  private cost(): number {
    const { totals } = this;
    const larger = Math.max(totals[0], totals[1]);
    return larger > MAX_SHARE * this.total ? larger : (totals[SEPARATOR] + 0.5) / ((totals[0] + 1) * (totals[1] + 1));
  }

  /** Moves nodes of the separator to side `to`, at a loss too, and goes back to the best state. True if that is new. */
  private push(to: number): boolean {
    const { sides, queue, totals } = this;
    const { pointers, indices } = this.graph;
    const from = 1 - to;
    queue.clear();
    for (const node of this.members) this.enqueue(node, this.lossOf(node, from));
    const changes: number[] = [];
    let [best, kept] = [this.cost(), 0];
    const patience = 2 * this.members.length;
    for (let idle = 0; totals[SEPARATOR] > 0 && idle < patience && totals[to] <= MAX_SHARE * this.total; idle++) {
      const node = queue.takeLeast();
      changes.push(node);
      this.setSide(node, to);
      for (let at = pointers[node]; at < pointers[node + 1]; at++) {
        if (sides[indices[at]] !== from) continue;
        changes.push(indices[at]);
        this.pullIntoSeparator(indices[at], from);
      }
      if (this.cost() < best) [best, kept, idle] = [this.cost(), changes.length, -1];
    }
    for (const node of changes.splice(kept).reverse()) this.setSide(node, sides[node] === to ? SEPARATOR : from);
    this.members = this.members.concat(changes).filter((node) => sides[node] === SEPARATOR);
    return kept > 0;
  }

  private lossOf(node: number, from: number): number {
    const { pointers, indices, weights } = this.graph;
    let loss = -weights[node];
    for (let at = pointers[node]; at < pointers[node + 1]; at++)
      if (this.sides[indices[at]] === from) loss += weights[indices[at]];
    return loss;
  }

  private pullIntoSeparator(node: number, from: number): void {
    const { pointers, indices, weights } = this.graph;
    this.setSide(node, SEPARATOR);
    for (let at = pointers[node]; at < pointers[node + 1]; at++) {
      const other = indices[at];
      if (this.sides[other] !== SEPARATOR || other === node) continue;
      this.queue.remove(other);
      this.enqueue(other, this.loss[other] - weights[node]);
    }
    this.enqueue(node, this.lossOf(node, from));
  }

  private enqueue(node: number, loss: number): void {
    this.loss[node] = loss;
    this.queue.add(node, Math.max(0, Math.min(BUCKETS - 1, (loss >> this.shift) + BUCKETS / 8)));
  }

  private setSide(node: number, side: number): void {
    this.totals[this.sides[node]] -= this.graph.weights[node];
    this.totals[side] += this.graph.weights[node];
    this.sides[node] = side;
  }
}
