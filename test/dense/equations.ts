import ndarray from "ndarray";
import { csrFromDense, csrFromTriplets, identityCsr } from "../../src/linalg/csr.js";
import { scaled } from "../support/equations.js";

/** `A` of a chain of springs and masses in first-order form, where mass `i` has the damper `damping(i)`. */
export function chain(masses, damping) {
  const entries = Array.from({ length: masses }, (_, i) => [
    [i, masses + i, 1],
    [masses + i, i, -2],
    [masses + i, masses + i, -damping(i)],
    ...[i - 1, i + 1].filter((j) => j >= 0 && j < masses).map((j) => [masses + i, j, 1]),
  ]).flat();
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return csrFromTriplets({ rows: 2 * masses, columns: 2 * masses, rowIndices, columnIndices, values });
}

/** `A X + X Aᵀ + B Bᵀ = 0` */
export function gramian(A, B) {
  const I = identityCsr(A.rows);
  return { K: [scaled(A, -1), I], G: [I, scaled(A, -1)], f: B, g: B };
}

/** Every mass is damped at `rate` and shaken on its own, so the velocities are uncorrelated, of variance `1 / (2 rate)`. */
export function thermalChain(masses, rate) {
  const B = ndarray(new Float64Array(2 * masses * masses), [2 * masses, masses]);
  for (let i = 0; i < masses; i++) B.set(masses + i, i, 1);
  return gramian(
    chain(masses, () => rate),
    B,
  );
}

export function pushedChain(masses, damping) {
  return gramian(
    chain(masses, damping),
    Float64Array.from({ length: 2 * masses }, (_, at) => Number(at === masses)),
  );
}

/** Gaussian entries of variance `1 / size`, plus `shift` times the identity. */
export function fullMatrix(random, size, shift) {
  const data = random.fillGaussian(new Float64Array(size * size));
  return csrFromDense(
    ndarray(
      data.map((value, at) => value / Math.sqrt(size) + (at % (size + 1) ? 0 : shift)),
      [size, size],
    ),
  );
}
