// Small equations of every structure that a preconditioner looks for.
import { identityCsr } from "../../src/linalg/csr.js";
import { banded, diffusion, laplacian, lyapunovLike, randomEquation, scaled } from "../support/equations.js";

const SIZE = 44;
const ones = new Float64Array(SIZE).fill(1);
const I = identityCsr(SIZE);
const withOnes = (K, G) => ({ K, G, f: ones, g: ones });
const ramp = banded(SIZE, { 0: (row) => (row + 1) / SIZE });
const weighted = (weight) => diffusion(SIZE, weight);
const random = (symmetric) => randomEquation(3, { rows: 28, columns: 17, terms: 3, rhsRank: 1, symmetric });

export const SAMPLES = {
  "a leading term": withOnes(
    [laplacian(SIZE), scaled(banded(SIZE, { 0: Math.sin }), 3)],
    [I, banded(SIZE, { "-3": 0.5, 3: 0.5 })],
  ),
  Lyapunov: withOnes([laplacian(SIZE), I], [I, laplacian(SIZE)]),
  "Lyapunov with wind": withOnes([laplacian(SIZE, 0.8), I], [I, laplacian(SIZE, 0.8)]),
  "Lyapunov with a weak term": lyapunovLike(SIZE),
  "Lyapunov with wind and a weak term": lyapunovLike(SIZE, 0.4),
  "a parameter sweep": withOnes(
    [weighted((x) => (x < 0.5 ? 1 : 0)), weighted((x) => (x < 0.5 ? 0 : 1))],
    [I, banded(SIZE, { 0: (row) => 1.2 ** (row - 20) })],
  ),
  "a frequency sweep": withOnes([laplacian(SIZE), I], [I, banded(SIZE, { 0: (row) => -7.1 * row })]),
  "two-step time stepping": withOnes(
    [I, laplacian(SIZE)],
    [banded(SIZE, { "-2": 50, "-1": -200, 0: 150 }), banded(SIZE, { 0: (row) => 2 + Math.sin(row) })],
  ),
  "a wide stencil": withOnes([I, laplacian(SIZE, 0.3)], [banded(SIZE, { "-3": -90, 0: 400, 2: -200 }), I]),
  "a separable coefficient": withOnes(
    [weighted(() => 1), I, weighted((x) => 30 * x), ramp],
    [I, weighted(() => 1), ramp, weighted((x) => 30 * x)],
  ),
  "random and symmetric": random(true),
  "random and nonsymmetric": random(false),
};
