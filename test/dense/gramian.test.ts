import test from "ava";
import ndarray from "ndarray";
import { createSolver } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { banded, gaussian, laplacian, scaled, scaledDense } from "../support/equations.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const SIZE = 32;
const [A, I, E] = [laplacian(SIZE, 0.1), identityCsr(SIZE), banded(SIZE, { "-1": 1, 0: 4, 1: 1 })];
const B = gaussian(new Random(1), SIZE, 2);
const units = (row) => 10 ** (3 * Math.sin(row * row));
const inUnits = banded(SIZE, {
  "-1": (row) => -units(row) / units(row - 1),
  0: 2,
  1: (row) => -units(row) / units(row + 1),
});

const SEMIDEFINITE = {
  Lyapunov: { K: [A, I], G: [I, A], f: B, g: B },
  "other orders, signs and scales": {
    K: [scaled(E, -3), scaled(A, 1 / 7)],
    G: [scaled(A, 1 / 3), scaled(E, -7)],
    f: scaledDense(B, -5),
    g: B,
  },
  Stein: { K: [E, scaled(A, -2e-4)], G: [E, scaled(A, 2e-4)], f: B, g: B },
  "three terms": { K: [A, I, scaled(E, -0.2)], G: [I, A, E], f: B, g: B },
  "mixed units": {
    K: [inUnits, I],
    G: [I, inUnits],
    f: Float64Array.from({ length: SIZE }, (_, row) => units(row)),
    g: Float64Array.from({ length: SIZE }, (_, row) => units(row)),
  },
};

for (const options of [{ dense: "always" }, { dense: "never" }, { method: "r-stage-p" }]) {
  const path = JSON.stringify(options);

  test.serial(`with ${path}, Z Zᵀ meets the tolerance`, async (t) => {
    for (const [name, problem] of Object.entries(SEMIDEFINITE)) {
      for (const tol of options.method ? [1e-4] : [1e-2, 1e-7]) {
        const { Z, rank, message } = await solver.solve(problem, { ...options, tol });
        t.true(Z !== undefined && denseResidual(problem, { V: Z, W: Z }) <= tol, `${name}: ${message}`);
        t.true(Z.shape[1] <= 1.2 * rank + 2 && !message.includes("sign"), `${name}: ${Z.shape} at rank ${rank}`);
      }
    }
  });

  test.serial(`with ${path}, a negative solution is put down to a sign, and others have no Z`, async (t) => {
    const { Lyapunov } = SEMIDEFINITE;
    const negative = { ...Lyapunov, f: scaledDense(B, -1) };
    const result = await solver.solve(negative, options);
    t.true(result.converged && !("Z" in result) && denseResidual(negative, result) <= 1e-6);
    t.regex(result.message, /sign is probably wrong/);
    const indefinite = {
      ...Lyapunov,
      f: ndarray(
        B.data.map((value, at) => (at % 2 ? -value : value)),
        B.shape,
      ),
    };
    for (const problem of [
      indefinite,
      { ...Lyapunov, G: [I, scaled(A, 1.001)] },
      { ...Lyapunov, g: gaussian(new Random(2), SIZE, 2) },
    ]) {
      const other = await solver.solve(problem, { ...options, tol: 1e-3 });
      t.true(other.converged && !("Z" in other) && !other.message.includes("sign"));
    }
  });
}
