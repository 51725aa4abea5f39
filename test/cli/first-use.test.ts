import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { shareDone } from "../../src/cli/progress-bar.js";
import {
  benchmarkProblem,
  csrFromDense,
  entry,
  exactResidual,
  InputError,
  meanField,
  readProblem,
  readSolution,
  singularValues,
  solve,
  writeProblem,
  writeSolution,
} from "../../src/index.js";
import { assertClose } from "../problems/close.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { denseProduct } from "../support/direct.js";
import { SYLVESTER_SOLUTION, writeProblemFolder } from "./problem-folder.js";

const DOUBLED = "-K0*X*G0' - K1 @ X @ G1.T + 2*f*g' = 0";

test.serial("solve, inspect, export and study take --equation", async (t) => {
  const cwd = scratchFolder(t);
  writeProblemFolder(cwd);
  const run = async (command, ...flags) => {
    const { status, stdout, stderr } = await runCli([command, "problem", "--equation", DOUBLED, ...flags], { cwd });
    t.is(status, 0, stderr);
    return stdout;
  };
  await run("solve", "--tol", "1e-12", "--out", "problem");
  const expected = SYLVESTER_SOLUTION.map((value) => 2 * value);
  assertClose(t, denseProduct(await readSolution(join(cwd, "problem"))).data, expected, 1e-11);
  t.like(JSON.parse(await run("inspect", "--json")), { kind: "problem", rows: 3, columns: 2, terms: 2 });
  await run("export", "--out", "p.npz");
  assertClose(
    t,
    denseProduct(await solve(await readProblem(join(cwd, "p.npz")), { tol: 1e-12 })).data,
    expected,
    1e-11,
  );

  writeFileSync(join(cwd, "study.json"), Buffer.from('\ufeff{\r\n"tol": 1e-9\r\n}', "utf16le"));
  await run("study", "--config", "study.json");
  const row = JSON.parse(readFileSync(join(cwd, "study.jsonl"), "utf8"));
  t.like(row, { cell: { equation: DOUBLED, tol: 1e-9 }, converged: true });
});

test.serial(
  "flags that will not do what they seem to draw a warning, and --progress json gives each step",
  async (t) => {
    const cwd = scratchFolder(t);
    const args =
      "solve exp1 --level 3 --variables 3 --degree 2 --tau 0.1 --update-every 2 --out u.npy --progress json --json";
    const { status, stdout, stderr } = await runCli(args, { cwd });
    const [folder, ignored, ...steps] = stderr.trimEnd().split("\n");
    t.is(status, 0);
    t.regex(folder, /u\.npy will be a folder/);
    t.regex(ignored, /the block method ignores --update-every, --tau/);
    t.deepEqual(
      steps.map((line) => JSON.parse(line)).filter((step) => "rank" in step),
      JSON.parse(stdout).history,
    );
  },
);

test("the bar leaves room for the work that follows the first residual within the tolerance", (t) => {
  const shares = [2, 1, 1e-3, 1e-6, 0, Number.NaN].map((residual) => shareDone(residual, 1e-6));
  assertClose(t, shares, [0, 0, 0.1875, 0.75, 0.75, 0], 1e-12);
});

test("f and g may be lists of rows", async (t) => {
  const problem = {
    K: [
      csrFromDense([
        [2, 0],
        [0, 4],
      ]),
    ],
    G: [csrFromDense([[1]])],
    f: [
      [1, 2],
      [1, 0],
    ],
    g: [[1, 3]],
  };
  const result = await solve(problem, { tol: 1e-12 });
  assertClose(t, [entry(result, 0, 0), entry(result, 1, 0)], [3.5, 0.25], 1e-11);
  await t.throwsAsync(solve({ ...problem, f: [[1, 2], [1]] }), { message: /f: row 1 has 1 entries, but row 0 has 2/ });
});

test("a forgotten await is named", async (t) => {
  const problem = benchmarkProblem("exp1", { level: 2, variables: 1, degree: 1 });
  const [promise, path] = [Promise.resolve(problem), join(scratchFolder(t), "out.npz")];
  for (const call of [
    () => solve(promise),
    () => solve(problem, { initial: promise }),
    () => exactResidual(problem, promise),
    () => singularValues(promise),
    () => entry(promise, 0, 0),
    () => meanField(promise, problem.basis),
    () => writeProblem(path, promise),
    () => writeSolution(path, promise),
  ]) {
    await t.throwsAsync(async () => call(), { instanceOf: InputError, message: /await missing/ }, `${call}`);
  }
});
