import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import test from "ava";
import { withContainer } from "../../src/formats/open.js";
import { benchmarkProblem, statistics, writeProblem, writeSolution } from "../../src/index.js";
import { assertClose } from "../problems/close.js";
import { fullSolve } from "../problems/full-solve.js";
import { runCli } from "../support/cli.js";

const problem = benchmarkProblem("fast-decay", { level: 3, variables: 4, degree: 3 });
const factors = fullSolve(problem);
const expected = statistics(factors, problem.basis);
const cwd = mkdtempSync(join(tmpdir(), "kronsolve-"));
const run = (words) => runCli(words, { cwd });

test.before(async () => {
  await writeProblem(join(cwd, "whole.npz"), problem);
  await writeProblem(join(cwd, "own"), problem);
  for (const file of readdirSync(join(cwd, "own"))) if (!/^[Kf]/.test(file)) rmSync(join(cwd, "own", file));
  await writeSolution(join(cwd, "bare.mat"), factors);
});
test.after.always(() => rmSync(cwd, { recursive: true }));

function assertExpected(t, found) {
  for (const name of Object.keys(expected)) assertClose(t, found[name], expected[name], 1e-8);
}

test.serial("--chaos on K and f alone gives the built-in problem's statistics", async (t) => {
  const solved = await run("solve own --chaos legendre --degree 3 --tol 1e-11 --out own.mat --json");
  t.like(solved, { status: 0, stderr: "" });
  const { degree, relativeError, shares } = JSON.parse(solved.stdout).degreeError;
  t.true(degree === 3 && relativeError > 1e-3 && relativeError < 1e-2 && shares[0] > 0.9);
  for (const out of ["statistics.mat", "statistics.npz", "statistics"]) {
    const { stdout } = await run(`statistics own.mat --out ${out}`);
    t.regex(stdout, /variables +4\n[\s\S]*\n1 +0\.99/);
    await withContainer(join(cwd, out), "statistics", async ({ variables }) => {
      const found = {};
      for (const variable of variables) found[variable.name] = (await variable.read()).values;
      assertExpected(t, found);
    });
  }
});

test.serial("an exported problem keeps its maps, in the report of its solve and of its statistics", async (t) => {
  const { stdout } = await run("solve whole.npz --tol 1e-11 --out whole --report solve.html");
  t.regex(stdout, /degree error +about \d\.\de-3 at degree 3, mostly from variable 1 /);
  assertExpected(t, JSON.parse((await run("statistics whole --json --report statistics.html")).stdout));
  for (const page of ["solve.html", "statistics.html"]) {
    t.is(readFileSync(join(cwd, page), "utf8").match(/data:image\/png/g)?.length, 2);
  }
});

test.serial("--degree gives the statistics of a solution that was saved without its basis", async (t) => {
  assertExpected(t, JSON.parse((await run("statistics bare.mat --degree 3 --json")).stdout));
});

test.serial("a Hermite chaos that its degree makes indefinite draws a warning", async (t) => {
  // The coefficient is about 1 + 0.83 ξ at worst, and the roots of degree 4 reach ±2.3.
  t.regex((await run("solve own --chaos hermite --degree 3 --max-rank 8")).stderr, /normal variables are unbounded/);
});

test.serial("bad usage is refused with its cause, and no file changes", async (t) => {
  const [files, bare] = [readdirSync(cwd), readFileSync(join(cwd, "bare.mat"))];
  for (const [words, message] of [
    ["solve own", /has no G0.mtx.*--chaos/],
    ["solve own --chaos legendre", /--chaos needs --degree/],
    ["solve own --degree 2", /--degree is for built-in problems and for --chaos/],
    ["solve own --chaos legendre --degree 2 --names G=K", /name only K and f/],
    ["solve exp1 --chaos hermite", /--chaos is for files/],
    ["solve whole.npz --names f=f --degree-error --out never.mat", /no chaos basis/],
    ["statistics bare.mat --out never.mat", /holds no chaos basis/],
    ["statistics bare.mat --degree 2", /35 rows, which no number of variables gives/],
    ["statistics bare.mat --degree 3 --out ./bare.mat", /would overwrite the solution/],
  ]) {
    const { status, stderr } = await run(words);
    t.is(status, 2, words);
    t.regex(stderr, message);
  }
  t.deepEqual(readdirSync(cwd), files);
  t.deepEqual(readFileSync(join(cwd, "bare.mat")), bare);
});
