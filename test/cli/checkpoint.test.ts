import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { readSolution } from "../../src/formats/index.js";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { CLI, compiled, runCli, scratchFolder, startCli, startNode, until } from "../support/cli.js";
import { denseResidual } from "../support/direct.js";

const SOLVE = "solve exp2 --level 4 --variables 10 --degree 3 --checkpoint saved --json";
const problem = benchmarkProblem("exp2", { level: 4, variables: 10, degree: 3 });
/** Thousands of steps, so that a signal arrives mid-solve. */
const ENDLESS = `${SOLVE} --method s-rank-1 --tol 1e-13 --max-rank 100000 --checkpoint-every 0.001`;

async function assertResumes(t, cwd, leastRank) {
  const { status, stdout, stderr } = await runCli(`${SOLVE} --tol 1e-7 --resume --out done.npz`, { cwd });
  t.is(status, 0, stderr);
  t.true(JSON.parse(stdout).history[0].rank >= leastRank);
  t.true(denseResidual(problem, await readSolution(join(cwd, "done.npz"))) <= 1e-7);
}

test.serial(
  "--resume starts afresh without a checkpoint, goes on from one, and refuses another problem's",
  async (t) => {
    const cwd = scratchFolder(t);
    t.like(await runCli(`${SOLVE} --resume --max-rank 40`, { cwd }), { status: 3 });

    const saved = readFileSync(join(cwd, "saved"));
    const { status, stderr } = await runCli(`${SOLVE.replace("exp2", "exp1")} --resume`, { cwd });
    t.is(status, 2);
    t.regex(stderr, /saved.*(another|different) problem/);
    t.true(saved.equals(readFileSync(join(cwd, "saved"))));

    await assertResumes(t, cwd, 40);
  },
);

for (const signal of ["SIGINT", "SIGTERM"]) {
  test.serial(`${signal} writes the best factors and the checkpoint, and exits with 3`, async (t) => {
    const cwd = scratchFolder(t);
    const { child, finished } = startCli(`${ENDLESS} --out best.npz`, { cwd });
    t.teardown(() => child.kill("SIGKILL"));
    await until(() => existsSync(join(cwd, "saved")) || child.exitCode !== null);
    child.kill(signal);
    const { status, stdout, stderr } = await finished;
    t.is(status, 3, stderr);
    const { stopReason, rank } = JSON.parse(stdout);
    t.is(stopReason, "aborted");
    const best = await readSolution(join(cwd, "best.npz"));
    t.true(best.V.shape[1] === rank && denseResidual(problem, best) < 0.9);
    await assertResumes(t, cwd, rank);
  });
}

/** Starts a solve whose second save hangs half-way through. */
async function stalledWhileSaving(t, cwd) {
  const run = startNode(["--import", compiled("test/cli/stall-second-save.js"), CLI, ...ENDLESS.split(" ")], { cwd });
  t.teardown(() => run.child.kill("SIGKILL"));
  await until(() => run.output.stderr.includes("stalled") || run.child.exitCode !== null);
  return run;
}

test.serial(
  "SIGKILL in the middle of a save leaves the earlier checkpoint, from which the run converges",
  async (t) => {
    const cwd = scratchFolder(t);
    const { child, finished } = await stalledWhileSaving(t, cwd);
    child.kill("SIGKILL");
    t.is((await finished).signal, "SIGKILL");
    t.is(readdirSync(cwd).length, 2, "the checkpoint, and the half-written file beside it");
    await assertResumes(t, cwd, 1);
  },
);

test.serial("a second signal ends a run that the first could not", async (t) => {
  const { child, output, finished } = await stalledWhileSaving(t, scratchFolder(t));
  await until(() => !child.kill("SIGINT"));
  t.is((await finished).signal, "SIGINT");
  t.regex(output.stderr, /a second signal exits at once/);
});
