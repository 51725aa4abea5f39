// A multilevel vertex separator (Karypis and Kumar, 1998): contract the graph, cut the coarsest, and refine on the way back.
import type { Pattern } from "../kernels.js";
import { Bisection, SEPARATOR } from "./bisection.js";
import { contract, matchHeavyEdges, type WeightedGraph } from "./weighted-graph.js";

const COARSEST_NODES = 100;
const TRIALS = 3;

export function separate(sides: Int32Array, { pointers, indices }: Pattern, halt: Int32Array): void {
  const weights = new Int32Array(sides.length).fill(1);
  if (sides.length > 0) separateLevel({ pointers, indices, weights }, sides, sides.length, halt);
}

function separateLevel(graph: WeightedGraph, sides: Int32Array, total: number, halt: Int32Array): void {
  const size = sides.length;
  const trial = new Int32Array(size);
  let best = Number.POSITIVE_INFINITY;
  const keepIfBest = (): void => {
    const cost = Atomics.load(halt, 0) ? best : new Bisection(graph, trial).refine();
    if (cost < best) sides.set(trial);
    best = Math.min(best, cost);
  };
  if (Atomics.load(halt, 0)) return;
  const maxWeight = Math.floor(total / (COARSEST_NODES / 2)) + 2;
  const matching = size > COARSEST_NODES ? matchHeavyEdges(graph, maxWeight) : undefined;
  if (!matching || 10 * matching.pairs >= 9 * size) {
    for (let attempt = 0; attempt < TRIALS; attempt++) {
      growSide(graph, trial, Math.floor((size * attempt) / TRIALS), total);
      keepIfBest();
    }
    return;
  }
  const coarseSides = new Int32Array(matching.pairs);
  separateLevel(contract(graph, matching), coarseSides, total, halt);
  for (let node = 0; node < size; node++) trial[node] = coarseSides[matching.coarseOf[node]];
  keepIfBest();
  if (graph.edgeWeights) return;
  // A finite difference grid is best cut along a diagonal, which a search from a far corner finds and contraction hides.
  growSide(graph, trial, growSide(graph, trial, 0, 2 * total), total);
  keepIfBest();
}

/**
 * Grows side 0 breadth first, with its frontier as the separator, until the frontier's middle has passed a weight of
 * `goal / 2`. Returns the last node that it reaches.
 */
function growSide(
  { pointers, indices, weights }: WeightedGraph,
  sides: Int32Array,
  seed: number,
  goal: number,
): number {
  const reached = new Int32Array(sides.length);
  let [count, unseen, grown, waiting] = [0, 0, 0, 0];
  const reach = (node: number): void => {
    reached[count++] = node;
    sides[node] = SEPARATOR;
    waiting += weights[node];
  };
  sides.fill(1);
  reach(seed);
  for (let done = 0; 2 * grown + waiting < goal && done < sides.length; done++) {
    if (done === count) {
      unseen = sides.indexOf(1, unseen);
      reach(unseen);
    }
    const node = reached[done];
    sides[node] = 0;
    grown += weights[node];
    waiting -= weights[node];
    for (let at = pointers[node]; at < pointers[node + 1]; at++) if (sides[indices[at]] === 1) reach(indices[at]);
  }
  return reached[count - 1];
}
