// Small equations of every structure that a preconditioner looks for.
import { identityCsr } from "../../src/linalg/csr.js";
import { banded, laplacian, lyapunovLike, randomEquation, scaled } from "../support/equations.js";

const SIZE = 44;
const ones = new Float64Array(SIZE).fill(1);
const I = identityCsr(SIZE);
const withOnes = (K, G) => ({ K, G, f: ones, g: ones });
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
  "random and symmetric": random(true),
  "random and nonsymmetric": random(false),
};
