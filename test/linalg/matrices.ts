import { csrFromTriplets } from "../../src/linalg/csr.js";

export function fromEntries(size, entries) {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((field) => entries.map((entry) => entry[field]));
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

/** The Laplacian of a graph with edges `[i, j, weight]`, plus `shift` times the identity. */
export function laplacian(size, edges, shift) {
  const entries = Array.from({ length: size }, (_, i) => [i, i, shift]);
  for (const [i, j, weight = 1 / 3] of edges) {
    entries.push([i, i, weight], [j, j, weight], [i, j, -weight], [j, i, -weight]);
  }
  return fromEntries(size, entries);
}

/** The edges of a nine-point grid. */
export function gridEdges(side) {
  const edges = [];
  for (let node = 0; node < side * side; node++) {
    const [x, hasBelow] = [node % side, node + side < side * side];
    if (x + 1 < side) edges.push([node, node + 1]);
    if (hasBelow) edges.push([node, node + side]);
    if (hasBelow && x + 1 < side) edges.push([node, node + side + 1]);
    if (hasBelow && x > 0) edges.push([node, node + side - 1]);
  }
  return edges;
}

export function randomEdges(size, count, random) {
  const node = () => Math.floor(random.uniform() * size);
  return Array.from({ length: count }, () => [node(), node(), random.uniform()]);
}

export function naturalOrder(size) {
  return Int32Array.from({ length: size }, (_, i) => i);
}

export function randomOrder(size, random) {
  const keys = Array.from({ length: size }, () => random.uniform());
  return naturalOrder(size).sort((a, b) => keys[a] - keys[b]);
}
