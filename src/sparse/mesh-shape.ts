// Tells plane meshes from solid ones by how quickly balls of nodes grow, in a time that hardly depends on the size.
import type { CsrMatrix } from "../linalg/csr.js";

/** A `bulky` mesh holds a solid of about 20 nodes each way. A `slender` one may be a bar or a plate. */
export type MeshShape = "plane" | "slender" | "bulky";

const SMALL_BALL = 1000;
const LARGE_BALL = 8000;
/** As shares of the rows. A boundary can flatten a ball, so several are tried. */
const CENTRES = [0, 0.236, 0.5, 0.854];

/** The power of its radius that a ball around `centre` grows by on reaching `nodes`: 2 in a plane, and 3 in a solid. */
function dimensionAround({ rows, rowPointers, columnIndices }: CsrMatrix, centre: number, nodes: number): number {
  const inBall = new Uint8Array(rows).fill(1, centre, centre + 1);
  const ball = [centre];
  const volumes = [1];
  for (let done = 0; ball.length < nodes; volumes.push(ball.length)) {
    if (done === ball.length) return 0;
    for (const end = ball.length; done < end; done++) {
      for (let at = rowPointers[ball[done]], last = rowPointers[ball[done] + 1]; at < last; at++) {
        if (!inBall[columnIndices[at]]) ball.push(columnIndices[at]);
        inBall[columnIndices[at]] = 1;
      }
    }
  }
  const [radius, half] = [volumes.length - 1, (volumes.length - 1) >> 1];
  return Math.log(volumes[radius] / volumes[half]) / Math.log((radius + 0.5) / (half + 0.5));
}

export function shapeOf(matrix: CsrMatrix): MeshShape {
  const grows = (nodes: number, dimension: number): boolean =>
    CENTRES.some((share) => dimensionAround(matrix, Math.floor(share * matrix.rows), nodes) > dimension);
  if (!grows(SMALL_BALL, 2.25)) return "plane";
  return grows(LARGE_BALL, 2.7) ? "bulky" : "slender";
}
