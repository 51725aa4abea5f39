import type { CsrMatrix } from "../linalg/csr.js";
import type { Field } from "./field.js";
import type { Mesh, Rectangle } from "./types.js";

/** The two Gauss points of the unit interval. */
const GAUSS = [0.5 - 0.5 / Math.sqrt(3), 0.5 + 0.5 / Math.sqrt(3)];

/** A quantity of a cell's corner function at a Gauss point; both are numbered `2 * top + right`. */
type Shape = (corner: number, point: number) => number;

const hat = (end: number, point: number): number => (end ? GAUSS[point] : 1 - GAUSS[point]);
const slope = (end: number): number => 2 * end - 1;

/** Bilinear elements on a uniform mesh of a rectangle, zero on its boundary, with 2 x 2 Gauss points per cell. */
export class Q1Elements {
  readonly mesh: Mesh;
  private readonly gaussX: Float64Array;
  private readonly gaussY: Float64Array;
  private readonly weight: number;
  private readonly pattern: Omit<CsrMatrix, "values">;
  private readonly value: Shape = (corner, point) => hat(corner & 1, point & 1) * hat(corner >> 1, point >> 1);
  private readonly gradient: readonly [Shape, Shape];

  constructor(rectangle: Rectangle, [cellsX, cellsY]: readonly [number, number]) {
    const stepX = (rectangle.x[1] - rectangle.x[0]) / cellsX;
    const stepY = (rectangle.y[1] - rectangle.y[0]) / cellsY;
    const nodes = (start: number, step: number, cells: number): Float64Array =>
      Float64Array.from({ length: cells - 1 }, (_, i) => start + (i + 1) * step);
    const points = (start: number, step: number, cells: number): Float64Array =>
      Float64Array.from({ length: 2 * cells }, (_, i) => start + ((i >> 1) + GAUSS[i & 1]) * step);
    this.mesh = { rectangle, x: nodes(rectangle.x[0], stepX, cellsX), y: nodes(rectangle.y[0], stepY, cellsY) };
    this.gaussX = points(rectangle.x[0], stepX, cellsX);
    this.gaussY = points(rectangle.y[0], stepY, cellsY);
    this.weight = (stepX * stepY) / 4;
    this.pattern = ninePointPattern(cellsX - 1, cellsY - 1);
    this.gradient = [
      (corner, point) => (slope(corner & 1) / stepX) * hat(corner >> 1, point >> 1),
      (corner, point) => (slope(corner >> 1) / stepY) * hat(corner & 1, point & 1),
    ];
  }

  /** The field's values at the Gauss points, as the methods below take them. */
  sample(field: Field): Float64Array {
    return field(this.gaussX, this.gaussY);
  }

  pointOfSample(index: number): [number, number] {
    return [this.gaussX[index % this.gaussX.length], this.gaussY[Math.floor(index / this.gaussX.length)]];
  }

  /** `∫ a ∇u · ∇v`, symmetric to the last bit. All matrices of one mesh share their index arrays. */
  stiffness(coefficient: Float64Array): CsrMatrix {
    const matrix = { ...this.pattern, values: new Float64Array(this.pattern.columnIndices.length) };
    const [dx, dy] = this.gradient;
    this.addForm(matrix, coefficient, (v, u, point) => dx(v, point) * dx(u, point) + dy(v, point) * dy(u, point));
    return matrix;
  }

  /** Adds `∫ w (∂u / ∂x_axis) v` to the matrix. */
  addConvection(matrix: CsrMatrix, axis: number, wind: Float64Array): void {
    this.addForm(matrix, wind, (v, u, point) => this.value(v, point) * this.gradient[axis](u, point));
  }

  /** `∫ s v` for each node. */
  load(source: Float64Array): Float64Array {
    const width = this.mesh.x.length;
    const line = this.gaussX.length;
    const profile = [GAUSS[0], GAUSS[1], GAUSS[1], GAUSS[0]];
    const load = new Float64Array(this.pattern.rows);
    for (let node = 0; node < load.length; node++) {
      const first = 2 * (Math.floor(node / width) * line + (node % width));
      let sum = 0;
      for (let j = 0; j < 4; j++) {
        for (let i = 0; i < 4; i++) sum += profile[j] * profile[i] * source[first + j * line + i];
      }
      load[node] = this.weight * sum;
    }
    return load;
  }

  private addForm(
    { rowPointers, values }: CsrMatrix,
    samples: Float64Array,
    integrand: (testCorner: number, trialCorner: number, point: number) => number,
  ): void {
    const weights = Float64Array.from({ length: 64 }, (_, k) => this.weight * integrand(k >> 4, (k >> 2) & 3, k & 3));
    const width = this.mesh.x.length;
    const height = this.mesh.y.length;
    const line = this.gaussX.length;
    const isInterior = (i: number, j: number): boolean => i >= 0 && i < width && j >= 0 && j < height;
    for (let cellY = 0; cellY <= height; cellY++) {
      for (let cellX = 0; cellX <= width; cellX++) {
        const first = 2 * (cellY * line + cellX);
        const a0 = samples[first];
        const a1 = samples[first + 1];
        const a2 = samples[first + line];
        const a3 = samples[first + line + 1];
        for (let test = 0; test < 4; test++) {
          const i = cellX - 1 + (test & 1);
          const j = cellY - 1 + (test >> 1);
          if (!isInterior(i, j)) continue;
          const left = Math.max(i - 1, 0);
          const span = Math.min(i + 1, width - 1) - left + 1;
          const origin = rowPointers[j * width + i] - Math.max(j - 1, 0) * span - left;
          for (let trial = 0; trial < 4; trial++) {
            const otherI = cellX - 1 + (trial & 1);
            const otherJ = cellY - 1 + (trial >> 1);
            if (!isInterior(otherI, otherJ)) continue;
            const k = 16 * test + 4 * trial;
            values[origin + otherJ * span + otherI] +=
              a0 * weights[k] + a1 * weights[k + 1] + a2 * weights[k + 2] + a3 * weights[k + 3];
          }
        }
      }
    }
  }
}

/** Stored entries of a matrix on `width` by `height` interior nodes. */
export function ninePointEntries(width: number, height: number): number {
  return (3 * width - 2) * (3 * height - 2);
}

function ninePointPattern(width: number, height: number): Omit<CsrMatrix, "values"> {
  const rows = width * height;
  const rowPointers = new Int32Array(rows + 1);
  const columnIndices = new Int32Array(ninePointEntries(width, height));
  let entries = 0;
  for (let row = 0; row < rows; row++) {
    const x = row % width;
    const y = (row - x) / width;
    for (let j = Math.max(y - 1, 0); j <= Math.min(y + 1, height - 1); j++) {
      for (let i = Math.max(x - 1, 0); i <= Math.min(x + 1, width - 1); i++) columnIndices[entries++] = j * width + i;
    }
    rowPointers[row + 1] = entries;
  }
  return { rows, columns: rows, rowPointers, columnIndices };
}
