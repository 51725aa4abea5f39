import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { csrFromDense } from "../../src/linalg/csr.js";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";

export const SAMPLE_PATH = fileURLToPath(new URL("fixtures/checkpoint/version-1.checkpoint", PACKAGE_ROOT));

/** The problem that the sample belongs to. */
export const sampleProblem = () => ({
  K: [
    csrFromDense([
      [2, -1, 0],
      [-1, 2, -1],
      [0, -1, 2],
    ]),
  ],
  G: [
    csrFromDense([
      [1, 0],
      [0, 4],
    ]),
  ],
  f: [1, 1, 1],
  g: [1, 2],
});

/** The same bytes with a checksum that fits them, so that the checks behind the checksum are reached. */
export function resealed(bytes) {
  const body = bytes.subarray(0, -32);
  return Buffer.concat([body, createHash("sha256").update(body).digest()]);
}
