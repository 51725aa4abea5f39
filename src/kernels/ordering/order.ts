import type { Pattern } from "../kernels.js";
import { MinimumDegree, NONE } from "./minimum-degree.js";
import { QuotientGraph } from "./quotient-graph.js";

export function orderByDegree(order: Int32Array, pattern: Pattern, mostNeighbours: number, halt: Int32Array): number {
  const size = order.length;
  const graph = new QuotientGraph(pattern);
  const dense: number[] = [];
  for (let node = 0; node < size; node++) if (graph.length[node] > mostNeighbours) dense.push(node);

  const elimination = new MinimumDegree(graph, dense, size);
  const pivots = new Int32Array(size);
  let count = 0;
  while (!elimination.isDone && !Atomics.load(halt, 0)) pivots[count++] = elimination.eliminateNext();

  order.set(postorder(pivots.subarray(0, count), elimination, size - dense.length));
  order.set(dense, size - dense.length);
  return elimination.flops;
}

/** Gives each subtree of elements one stretch of the order, its root last. The fill stays; supernodes grow. */
function postorder(pivots: Int32Array, { absorbedBy, nextInGroup }: MinimumDegree, total: number): Int32Array {
  const subtreeSize = new Int32Array(absorbedBy.length);
  for (let step = 0; step < pivots.length; step++) {
    const pivot = pivots[step];
    subtreeSize[pivot]++;
    for (let node = nextInGroup[pivot]; node !== pivot; node = nextInGroup[node]) subtreeSize[pivot]++;
    if (absorbedBy[pivot] !== NONE) subtreeSize[absorbedBy[pivot]] += subtreeSize[pivot];
  }
  // Stretches fill from their ends, parents before children.
  const order = new Int32Array(total);
  const freeEnd = new Int32Array(absorbedBy.length);
  let rootsEnd = total;
  for (let step = pivots.length - 1; step >= 0; step--) {
    const pivot = pivots[step];
    const parent = absorbedBy[pivot];
    let end = parent === NONE ? rootsEnd : freeEnd[parent];
    if (parent === NONE) rootsEnd -= subtreeSize[pivot];
    else freeEnd[parent] -= subtreeSize[pivot];
    for (let node = nextInGroup[pivot]; node !== pivot; node = nextInGroup[node]) order[--end] = node;
    order[--end] = pivot;
    freeEnd[pivot] = end;
  }
  return order;
}
