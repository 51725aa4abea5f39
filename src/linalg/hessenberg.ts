// Blocked reduction to Hessenberg form (Dongarra, Hammarling and Sorensen, 1989).
import { ADD, type Kernels, type Matrix, TRANSPOSE_A, TRANSPOSE_B } from "../kernels/kernels.js";
import { makeReflector } from "./householder.js";
import { identity, type Plain, part, plain, productOf } from "./plain.js";

const PANEL_COLUMNS = 32;

/** The product of a panel's reflectors is `I − wᵀ v`, on the last coordinates. */
interface Panel {
  readonly v: Plain;
  readonly w: Plain;
}

/** Finds the reflectors that clear `count` columns from `first` on, and `y = w Aᵀ`. It leaves `a` as it is. */
function factorPanel(a: Plain, first: number, count: number, kernels: Kernels): Panel & { y: Plain } {
  const size = a.rows;
  const length = size - first - 1;
  const trailing = part(a, first + 1, size, first + 1, size);
  const [v, w, y] = [plain(count, length), plain(count, length), plain(count, length)];
  const overlaps = new Float64Array(count);
  const rowAsColumn = ({ data }: Plain, row: number): Plain =>
    plain(length, 1, data.subarray(row * length, (row + 1) * length));
  for (let at = 0; at < count; at++) {
    const earlier = (rows: Plain): Matrix => part(rows, 0, at, 0, length);
    const weights = plain(at, 1, overlaps);
    const [column, image] = [rowAsColumn(v, at), rowAsColumn(w, at)];
    kernels.axpby(column, 1, part(a, first + 1, size, first + at, first + at + 1), 0);
    if (at > 0) {
      kernels.multiply(column, earlier(y), part(v, 0, at, at - 1, at), -1, ADD | TRANSPOSE_A);
      kernels.multiply(weights, earlier(w), column, 1, 0);
      kernels.multiply(column, earlier(v), weights, -1, ADD | TRANSPOSE_A);
    }
    makeReflector(column.data.fill(0, 0, at).subarray(at));
    if (column.data[at] === 0) continue;
    image.data.set(column.data);
    if (at > 0) {
      kernels.multiply(weights, earlier(v), column, 1, 0);
      kernels.multiply(image, earlier(w), weights, -1, ADD | TRANSPOSE_A);
    }
    kernels.multiply(rowAsColumn(y, at), trailing, image, 1, 0);
  }
  return { v, w, y };
}

/** Overwrites `a`, whose largest entries are near 1, with `Q a Qᵀ`, and returns `Q`. Its first row is the identity's. */
export function reduceToHessenberg(a: Plain, kernels: Kernels): Plain {
  const size = a.rows;
  const panels: Panel[] = [];
  for (let first = 0; first < size - 2; first += PANEL_COLUMNS) {
    const count = Math.min(PANEL_COLUMNS, size - 2 - first);
    const { v, w, y } = factorPanel(a, first, count, kernels);
    const [above, below] = [part(a, 0, first + 1, first + 1, size), part(a, first + 1, size, first, size)];
    kernels.multiply(above, productOf(above, w, kernels, TRANSPOSE_B), v, -1, ADD);
    kernels.multiply(part(a, first + 1, size, first + 1, size), y, v, -1, ADD | TRANSPOSE_A);
    kernels.multiply(below, v, productOf(w, below, kernels), -1, ADD | TRANSPOSE_A);
    for (let row = first + 2; row < size; row++)
      a.data.fill(0, row * size + first, row * size + Math.min(first + count, row - 1));
    panels.push({ v, w });
  }
  const basis = identity(size);
  for (const { v, w } of panels.toReversed()) {
    const corner = part(basis, size - v.columns, size, size - v.columns, size);
    kernels.multiply(corner, productOf(corner, v, kernels, TRANSPOSE_B), w, -1, ADD);
  }
  return basis;
}
