import test from "ava";
import ndarray from "ndarray";
import { benchmarkProblem, InputError } from "../../src/index.js";
import { METHODS } from "../../src/solver/types.js";
import { Random } from "../../src/support/random.js";
import { denseResidual } from "../support/direct.js";
import { gaussian, lyapunovLike, sameBits, scaled, scaledDense } from "../support/equations.js";
import { createSolver } from "../support/low-rank.js";

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

const problem = benchmarkProblem("exp1", { level: 5, variables: 14, degree: 3 });
const small = benchmarkProblem("exp2", { level: 3, variables: 3, degree: 3 });
const flopsOf = ({ profile }) => profile.phases.reduce((sum, { gflop }) => sum + gflop, 0);

test.serial("tightening the tolerance takes fewer operations than a fresh solve", async (t) => {
  for (const equation of [problem, lyapunovLike(1000)]) {
    const initial = await solver.solve(equation, { tol: 1e-5 });
    const [warm, fresh] = [
      await solver.solve(equation, { initial, profile: true }),
      await solver.solve(equation, { profile: true }),
    ];
    t.true(warm.converged && (await solver.exactResidual(equation, warm)) <= 1e-6);
    t.true(flopsOf(warm) < flopsOf(fresh), `${flopsOf(warm)} against ${flopsOf(fresh)}`);
    t.true(warm.rank <= 1.05 * fresh.rank + 1);
  }
});

test.serial("following a parameter takes fewer operations than a fresh solve", async (t) => {
  const initial = await solver.solve(problem);
  const moved = { ...problem, K: problem.K.map((matrix, at) => (at > 0 ? scaled(matrix, 1.01) : matrix)) };
  const [warm, fresh] = [
    await solver.solve(moved, { initial, profile: true }),
    await solver.solve(moved, { profile: true }),
  ];
  t.true(warm.converged && (await solver.exactResidual(moved, warm)) <= 1e-6);
  t.true(flopsOf(warm) < flopsOf(fresh), `${flopsOf(warm)} against ${flopsOf(fresh)}`);
});

test.serial("factors that already meet the tolerance are only trimmed", async (t) => {
  const result = await solver.solve(problem, { tol: 1e-3, initial: await solver.solve(problem) });
  t.like(result, { converged: true, innerIterations: 0 });
  t.true(result.rank <= (await solver.solve(problem, { tol: 1e-3 })).rank + 1);
});

test.serial("every method goes on from any factors", async (t) => {
  const random = new Random(1);
  const zeros = (rows, rank) => ndarray(new Float64Array(rows * rank), [rows, rank]);
  const starts = [
    await solver.solve(small, { tol: 1e-2 }),
    { V: zeros(49, 0), W: zeros(20, 0) },
    { V: zeros(49, 3), W: zeros(20, 3) },
    { V: gaussian(random, 4, 49).transpose(1, 0), W: gaussian(random, 20, 4) },
    { V: gaussian(random, 49, 30), W: gaussian(random, 20, 30) },
  ];
  for (const method of METHODS) {
    for (const [at, initial] of starts.entries()) {
      const result = await solver.solve(small, { method, initial });
      t.true(result.converged && denseResidual(small, result) <= 1e-6, `${method} from start ${at}: ${result.message}`);
    }
  }
});

test.serial("factors of another size are refused", async (t) => {
  const initial = await solver.solve(small, { tol: 1e-2 });
  await t.throwsAsync(solver.solve(problem, { initial }), {
    instanceOf: InputError,
    message: /initial V has 49 rows.*961/,
  });
});

test.serial("a warm start's probes follow from its factors, which so cannot have been built from them", async (t) => {
  // If the probes came from the seed alone, factors that differ by a rounding error would get the same estimate.
  const large = lyapunovLike(400);
  const options = { method: "s-rank-1", maxRank: 3 } as const;
  const first = await solver.solve(large, options);
  const again = await solver.solve(large, { ...options, initial: first });
  const nudged = await solver.solve(large, { ...options, initial: { V: scaledDense(first.V, 1 + 1e-15), W: first.W } });
  t.true(Math.abs(nudged.relativeResidual / again.relativeResidual - 1) > 1e-6);
  t.true(sameBits(again, await solver.solve(large, { ...options, initial: first })));
});
