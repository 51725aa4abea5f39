import test from "ava";
import ndarray from "ndarray";
import {
  benchmarkProblem,
  createSolver,
  csrFromDense,
  InputError,
  LimitError,
  NotDefiniteError,
  solve,
} from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { METHODS } from "../../src/solver/types.js";
import { denseResidual } from "../support/direct.js";
import { banded, laplacian, scaled } from "../support/equations.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const [I2, I3] = [identityCsr(2), identityCsr(3)];
const good = { K: [I3, I3], G: [I2, I2], f: [1, 2, 3], g: [1, 2] };
const withK1 = (changes) => ({ K: [I3, { ...I3, ...changes }] });

const BAD_PROBLEMS = [
  [{ K: [] }, /K has no matrices/],
  [{ G: I2 }, /G must be a list/],
  [{ G: [I2] }, /K has 2 matrices, but G has 1/],
  [{ K: [I3, I2] }, /K\[1\] is 2 × 2, but K\[0\] is 3 × 3/],
  [{ K: [I3, csrFromDense([[1, 2, 3]])] }, /K\[1\] must be square/],
  [{ K: [I3, [[1]]] }, /K\[1\] must be a CSR matrix/],
  [{ f: [1, 2] }, /f has 2 rows, but the K matrices have 3/],
  [{ g: ndarray(new Float64Array(4), [2, 2]) }, /f has 1 columns, but g has 2/],
  [{ g: undefined }, /g must be/],
  [{ f: [1, Number.NaN, 3] }, /f: row 1.*NaN/],
  [withK1({ values: Float64Array.of(1, Number.POSITIVE_INFINITY, 1) }), /K\[1\]: row 1, column 1 is Infinity/],
  [withK1({ columnIndices: Int32Array.of(0, 1, 3) }), /K\[1\]: row 2 has the column index 3/],
  [withK1({ columnIndices: [0, 1.5, 2] }), /K\[1\]: columnIndices/],
  [withK1({ rowPointers: Int32Array.of(0, 2, 1, 3) }), /K\[1\]: rowPointers/],
  [withK1({ rowPointers: Int32Array.of(0, 1, 2) }), /K\[1\]: 3 rows need 4 rowPointers/],
];

const BAD_OPTIONS = [
  [{ tolerance: 1e-3 }, /Unknown option "tolerance"/],
  [{ threads: 2 }, /"threads": it belongs to createSolver/],
  [{ method: "cg" }, /method must be one of block, /],
  [{ tol: 0 }, /tol must be/],
  [{ tol: "1e-3" }, /tol must be/],
  [{ epsilon: Number.NaN }, /epsilon must be/],
  [{ maxRank: 2.5 }, /maxRank must be a whole number/],
  [{ tol: 1e-3, epsilon: 1e-3 }, /tol or epsilon, not both/],
  [{ method: "block", epsilon: 1e-3 }, /block method stops by tol/],
  [{ resume: true }, /resume needs checkpoint/],
];

test("a bad problem gets an error that names the matrix, and the pool goes on", async (t) => {
  for (const [changes, message] of BAD_PROBLEMS)
    await t.throwsAsync(solver.solve({ ...good, ...changes }), { instanceOf: InputError, message });
  t.true((await solver.solve(good)).converged);
});

test("a bad option gets an error that names it", async (t) => {
  for (const [options, message] of BAD_OPTIONS)
    await t.throwsAsync(solver.solve(good, options), { instanceOf: InputError, message });
  await t.throwsAsync(solve(good, { threads: 0 }), { instanceOf: InputError, message: /threads must be/ });
  t.throws(() => createSolver({ maxQueue: -1 }), { instanceOf: InputError, message: /maxQueue must be/ });
});

test("an indefinite operator is refused by the paper's methods, and solved by the default, which says so", async (t) => {
  const [I, ones] = [identityCsr(30), new Float64Array(30).fill(1)];
  const stochastic = benchmarkProblem("exp2", { level: 3, variables: 3, degree: 3 });
  const varied = (by) => ({ ...stochastic, K: stochastic.K.map((matrix, at) => scaled(matrix, at > 0 ? by : 1)) });
  const problems = [
    { K: [banded(30, { 0: (row) => row - 10.5 })], G: [I], f: ones, g: ones },
    { K: [laplacian(30), scaled(I, -200)], G: [I, I], f: ones, g: ones },
    varied(4),
  ];
  for (const method of METHODS.filter((name) => name !== "block")) {
    for (const problem of [...problems, varied(10)])
      await t.throwsAsync(solver.solve(problem, { method }), { instanceOf: NotDefiniteError, message: /not definite/ });
  }
  const onBothPaths = problems.flatMap((each) => ["never", "always"].map((dense) => [each, dense]));
  // The low-rank path alone stalls on the strongest variation.
  for (const [problem, dense] of [...onBothPaths, [varied(10), "auto"]]) {
    const result = await solver.solve(problem, { dense });
    t.like(result, { converged: true, indefinite: true });
    t.regex(result.message, /indefinite/);
    t.true(denseResidual(problem, result) <= 1e-6);
  }
});

test("a problem past the memory budget is refused with what it needs", async (t) => {
  const problem = benchmarkProblem("exp1", { level: 5, variables: 10, degree: 3 });
  await t.throwsAsync(solver.solve(problem, { memoryBudget: 1 }), {
    instanceOf: LimitError,
    message: /needs about [\d.]+ MB.*memoryBudget of 1 MB/,
  });
  const result = await solver.solve(problem, { memoryBudget: 6, tol: 1e-10 });
  t.like(result, { converged: false, stopReason: "memory-budget" });
  t.true(result.rank > 0 && (await solver.exactResidual(problem, result)) < 0.1);
});

test("too many terms are refused", async (t) => {
  const many = new Array(10_001).fill(I2);
  await t.throwsAsync(solver.solve({ K: many, G: many, f: [1, 1], g: [1, 1] }), {
    instanceOf: LimitError,
    message: /terms.*10,001/,
  });
});
