import { laplacian, randomEdges, randomOrder } from "../linalg/matrices.js";

/** The edges of a box of nodes, to the neighbours that differ in at most `reach` coordinates. */
export function boxEdges(sides, reach) {
  const [a, b, c] = sides;
  const edges = [];
  for (let node = 0; node < a * b * c; node++) {
    const place = [node % a, Math.floor(node / a) % b, Math.floor(node / (a * b))];
    for (let way = 14; way < 27; way++) {
      const step = [(way % 3) - 1, (Math.floor(way / 3) % 3) - 1, Math.floor(way / 9) - 1];
      const inside = step.every((by, axis) => place[axis] + by >= 0 && place[axis] + by < sides[axis]);
      if (inside && step.filter(Boolean).length <= reach)
        edges.push([node, node + step[0] + a * (step[1] + b * step[2])]);
    }
  }
  return edges;
}

export function patternOf(size, edges) {
  const { rowPointers: pointers, columnIndices: indices } = laplacian(size, edges, 1);
  return { pointers, indices };
}

export function shuffled(size, edges, random) {
  const names = randomOrder(size, random);
  return edges.map(([i, j]) => [names[i], names[j]]);
}

/** Meshes, trees, stars, random graphs and scraps of them, some with dense rows. */
export function anyGraph(random, scale) {
  const below = (limit) => Math.floor(random.uniform() * limit);
  const sides = [1 + below(scale), 1 + below(scale), 1 + below(scale)];
  const size = sides[0] * sides[1] * sides[2];
  const toEach = (other) => Array.from({ length: size }, (_, node) => [node, other(node)]);
  const edges = [
    () => boxEdges(sides, 1 + below(3)),
    () => shuffled(size, boxEdges(sides, 1 + below(3)), random),
    () => boxEdges(sides, 1).filter(() => below(5) < 2),
    () => [...boxEdges(sides, 1), ...toEach(() => size >> 1)],
    () => randomEdges(size, below(3 * size), random),
    () => toEach(below),
    () => toEach((node) => node % 3),
  ][below(7)]();
  return patternOf(size, edges);
}

/** The lengths of the Cholesky factor's columns below the diagonal, by a walk up the elimination tree for each entry. */
export function columnLengths({ pointers, indices }, order) {
  const [steps, parents, reachedBy, lengths] = [0, -1, -1, 0].map((first) => new Int32Array(order.length).fill(first));
  for (const [step, node] of order.entries()) steps[node] = step;
  for (const [row, node] of order.entries()) {
    for (const other of indices.subarray(pointers[node], pointers[node + 1])) {
      for (let column = steps[other]; column < row && reachedBy[column] !== row; column = parents[column]) {
        if (parents[column] < 0) parents[column] = row;
        reachedBy[column] = row;
        lengths[column]++;
      }
    }
  }
  return lengths;
}
