import { inHugePages } from "../../kernels/huge-pages.js";
import type { StoredSparse } from "../stored.js";

/** The full square array from its lower triangle by columns; a skew one (`sign` -1) leaves out the diagonal. */
export function mirrorArray(triangle: Float64Array, size: number, sign: number): Float64Array {
  const full = new Float64Array(size * size);
  let at = 0;
  for (let column = 0; column < size; column++) {
    for (let row = sign < 0 ? column + 1 : column; row < size; row++) {
      full[row * size + column] = sign * triangle[at];
      full[column * size + row] = triangle[at++];
    }
  }
  return full;
}

export function mirrorTriplets(half: StoredSparse, sign: number): StoredSparse {
  const listed = half.values.length;
  let total = listed;
  for (let at = 0; at < listed; at++) if (half.rowIndices[at] !== half.columnIndices[at]) total++;
  const rowIndices = inHugePages(new Int32Array(total));
  const columnIndices = inHugePages(new Int32Array(total));
  const values = inHugePages(new Float64Array(total));
  rowIndices.set(half.rowIndices);
  columnIndices.set(half.columnIndices);
  values.set(half.values);
  for (let at = 0, next = listed; at < listed; at++) {
    if (rowIndices[at] === columnIndices[at]) continue;
    rowIndices[next] = columnIndices[at];
    columnIndices[next] = rowIndices[at];
    values[next++] = sign * values[at];
  }
  return { ...half, rowIndices, columnIndices, values };
}

/** A position, counted from 1, that is listed on both sides of the diagonal. */
export function findMirroredPair({ shape, rowIndices, columnIndices }: StoredSparse): [number, number] | undefined {
  // The two sides of one position get neighbouring keys, even then odd.
  const keys = Float64Array.from(rowIndices, (row, at) => {
    const column = columnIndices[at];
    return row >= column ? 2 * (row * shape[0] + column) : 2 * (column * shape[0] + row) + 1;
  }).sort();
  const key = keys.find((candidate, at) => candidate % 2 === 0 && keys[at + 1] === candidate + 1);
  return key === undefined ? undefined : [Math.floor(key / 2 / shape[0]) + 1, ((key / 2) % shape[0]) + 1];
}
