import test from "ava";
import { csrFromTriplets } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { banded, laplacian, scaled } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

function fromEntries(size, entries) {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

/** Three lightly damped oscillators beside many real modes, after Penzl's example. */
function oscillators(size) {
  const blocks = [100, 200, 400].flatMap((frequency, at) => [
    [2 * at, 2 * at + 1, frequency],
    [2 * at + 1, 2 * at, -frequency],
  ]);
  return fromEntries(size, [...blocks, ...Array.from({ length: size }, (_, at) => [at, at, -Math.max(1, at - 5)])]);
}

/** A damped chain of masses in first-order form. Half of its diagonal is zero. */
function massesAndSprings(count) {
  const entries = Array.from({ length: count }, (_, at) => {
    const springs = [at - 1, at + 1]
      .filter((other) => other >= 0 && other < count)
      .map((other) => [count + at, other, 1]);
    return [[at, count + at, 1], [count + at, at, -2.1], [count + at, count + at, -0.5], ...springs];
  });
  return fromEntries(2 * count, entries.flat());
}

const SYSTEMS = {
  oscillators: oscillators(400),
  "masses and springs": massesAndSprings(200),
  "strong convection": scaled(laplacian(400, 3), -1),
};

for (const [name, A] of Object.entries(SYSTEMS)) {
  test(`a Lyapunov equation with complex eigenvalues needs few inner steps: ${name}`, async (t) => {
    const I = identityCsr(A.rows);
    const f = new Random(2).fillGaussian(new Float64Array(A.rows));
    const problem = { K: [A, I], G: [I, A], f, g: f.map((value) => -value) };
    const byDefault = await solver.solve(problem);
    t.like(byDefault, { converged: true, preconditioner: "adi", innerIterations: 0 });
    t.true(denseResidual(problem, byDefault) <= 1e-6);
    const result = await solver.solve(problem, { preconditioner: "shifted" });
    t.like(result, { converged: true, preconditioner: "shifted", symmetric: false });
    t.true(denseResidual(problem, result) <= 1e-6);
    t.true(result.innerIterations <= 6 * result.history.length, `${result.innerIterations} steps`);
  });
}

test("a Sylvester equation with a mass matrix and a third term is solved by the paper's methods too", async (t) => {
  const mass = banded(60, { "-1": 1, 0: 4, 1: 1 });
  const K = [oscillators(60), mass, banded(60, { 1: 0.3 })];
  const G = [identityCsr(40), massesAndSprings(20), banded(40, { "-1": 0.2 })];
  const problem = { K, G, f: new Float64Array(60).fill(1), g: new Float64Array(40).fill(1) };
  for (const method of ["block", "r-stage-p", "pgd-update"]) {
    const result = await solver.solve(problem, { method });
    t.true(result.converged && denseResidual(problem, result) <= 1e-6, `${method}: ${result.message}`);
  }
});
