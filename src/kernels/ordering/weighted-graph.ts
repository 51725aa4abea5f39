import type { Pattern } from "../kernels.js";
import { NONE } from "./minimum-degree.js";

/** A node or edge weighs as much as the finest graph's nodes or edges that it stands for. */
export interface WeightedGraph extends Pattern {
  readonly weights: Int32Array;
  /** Left out on the finest graph. */
  readonly edgeWeights?: Int32Array;
}

export interface Matching {
  /** An unmatched node is its own mate. */
  readonly mates: Int32Array;
  readonly coarseOf: Int32Array;
  readonly pairs: number;
}

/** Pairs each node along its heaviest free edge. Going in order keeps a grid a grid, with flat separators. */
export function matchHeavyEdges(graph: WeightedGraph, maxWeight: number): Matching {
  const { pointers, indices, weights, edgeWeights } = graph;
  const mates = new Int32Array(weights.length).fill(NONE);
  const coarseOf = new Int32Array(weights.length);
  let pairs = 0;
  for (let node = 0; node < weights.length; node++) {
    if (mates[node] !== NONE) continue;
    mates[node] = node;
    let mate = node;
    for (let at = pointers[node], heaviest = 0; at < pointers[node + 1]; at++) {
      const other = indices[at];
      const weight = edgeWeights ? edgeWeights[at] : 1;
      if (weight <= heaviest || mates[other] !== NONE || weights[node] + weights[other] > maxWeight) continue;
      mate = other;
      heaviest = weight;
    }
    mates[node] = mate;
    mates[mate] = node;
    coarseOf[node] = coarseOf[mate] = pairs++;
  }
  return { mates, coarseOf, pairs };
}

/** The graph that has a node for each pair. */
export function contract(graph: WeightedGraph, { mates, coarseOf, pairs }: Matching): WeightedGraph {
  const room = graph.pointers[mates.length];
  const [pointers, weights] = [new Int32Array(pairs + 1), new Int32Array(pairs)];
  const [indices, edgeWeights] = [new Int32Array(room), new Int32Array(room)];
  const places = new Int32Array(pairs).fill(NONE);
  let top = 0;
  const addMember = (member: number, coarse: number): void => {
    weights[coarse] += graph.weights[member];
    for (let at = graph.pointers[member]; at < graph.pointers[member + 1]; at++) {
      const target = coarseOf[graph.indices[at]];
      if (target === coarse) continue;
      if (places[target] < pointers[coarse]) places[target] = top++;
      indices[places[target]] = target;
      edgeWeights[places[target]] += graph.edgeWeights ? graph.edgeWeights[at] : 1;
    }
  };
  for (let node = 0; node < mates.length; node++) {
    if (mates[node] < node) continue;
    addMember(node, coarseOf[node]);
    if (mates[node] > node) addMember(mates[node], coarseOf[node]);
    pointers[coarseOf[node] + 1] = top;
  }
  return { pointers, indices, weights, edgeWeights };
}
