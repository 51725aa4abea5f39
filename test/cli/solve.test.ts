import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { readSolution, writeProblem } from "../../src/formats/index.js";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { solve } from "../../src/solver/solve.js";
import { packageVersion } from "../../src/support/package-info.js";
import { assertClose } from "../problems/close.js";
import { CLI, runCli, scratchFolder, startCli, startNode } from "../support/cli.js";
import { denseProduct, denseResidual } from "../support/direct.js";
import { SYLVESTER_SOLUTION, writeProblemFolder } from "./problem-folder.js";

const SMALL = "exp1 --level 4 --variables 5 --degree 3";
const small = benchmarkProblem("exp1", { level: 4, variables: 5, degree: 3 });

test.serial("--version and --help go to stdout, and help shows examples", async (t) => {
  t.like(await runCli("--version"), { status: 0, stdout: `${packageVersion()}\n` });
  for (const args of ["--help", "solve --help", "inspect --help"]) {
    const { status, stdout } = await runCli(args);
    t.is(status, 0);
    t.regex(stdout, /Examples:\n {2}kronsolve /);
  }
});

test.serial("a piped solve prints its summary and profile, and nothing on stderr", async (t) => {
  const { status, stdout, stderr } = await runCli(`solve ${SMALL} --profile`);
  t.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  t.regex(stdout, /exp1: 225 x 56, 6 terms\n.*block.*\nconverged +yes\nrank +\d+\n/);
  t.regex(stdout, /\nphase +seconds +share +GFLOP +GFLOP\/s\n\S.* \d+\.\d%/);
});

test.serial("--json describes the factors that --out holds", async (t) => {
  const cwd = scratchFolder(t);
  const args = `solve ${SMALL} --json --out solution --exact-residual --profile --report page.html --threads 2`;
  const { status, stdout, stderr } = await runCli(args, { cwd });
  t.is(status, 0, stderr);
  const summary = JSON.parse(stdout);
  const factors = await readSolution(join(cwd, "solution"));
  // So small a problem has work for only one of the two threads.
  t.like(summary, { method: "block", converged: true, stopReason: "tolerance", threads: 1, rank: factors.V.shape[1] });
  t.like(summary, { problem: "exp1", rows: 225, columns: 56, terms: 6, V: undefined });
  t.true(summary.seconds.solve > 0 && summary.profile.phases.length > 0 && summary.exactResidual <= 1e-6);
  assertClose(t, summary.exactResidual, denseResidual(small, factors), 1e-6);
  t.regex(readFileSync(join(cwd, "page.html"), "utf8"), /<svg/);
});

test.serial("the method's flags give the same bits as the library's options", async (t) => {
  const cwd = scratchFolder(t);
  const flags = [
    "--method pgd-update --epsilon 1e-4 --alternations 2 --update-every 3 --tau 0.2 --basis-tol 1e-4",
    "--coupled-tol 1e-3 --update-side V --preconditioner mean-based --seed 7 --backend portable --max-rank 50 --precision double",
  ];
  const { stdout } = await runCli(`solve ${SMALL} ${flags.join(" ")} --out u.npz --json`, { cwd });
  t.like(JSON.parse(stdout), { method: "pgd-update", stopReason: "epsilon", backend: "portable", seed: 7 });
  const expected = await solve(small, {
    ...{ method: "pgd-update", epsilon: 1e-4, alternations: 2, updateEvery: 3, tau: 0.2, basisTol: 1e-4 },
    ...{
      coupledTol: 1e-3,
      updateSide: "V",
      preconditioner: "mean-based",
      seed: 7,
      backend: "portable",
      maxRank: 50,
      precision: "double",
    },
  });
  assertClose(t, denseProduct(await readSolution(join(cwd, "u.npz"))).data, denseProduct(expected).data, 0);
});

test.serial("a folder of Matrix Market files gives its known solution", async (t) => {
  const cwd = scratchFolder(t);
  writeProblemFolder(cwd);
  t.like(await runCli("solve problem --tol 1e-12 --out u.mat", { cwd }), { status: 0, stderr: "" });
  assertClose(t, denseProduct(await readSolution(join(cwd, "u.mat"))).data, SYLVESTER_SOLUTION, 1e-11);
});

test.serial("--names picks the variables of a MAT-file", async (t) => {
  const cwd = scratchFolder(t);
  await writeProblem(join(cwd, "model.mat"), small);
  const { stdout } = await runCli("solve model.mat --names K=G,G=K --names f=g,g=f --json", { cwd });
  t.like(JSON.parse(stdout), { rows: 56, columns: 225, converged: true });
});

test.serial("a run that stops short says why, writes its factors and exits with 3; --initial goes on", async (t) => {
  const cwd = scratchFolder(t);
  const { status, stdout, stderr } = await runCli(`solve ${SMALL} --max-rank 20 --out u.npz --json`, { cwd });
  t.is(status, 3);
  t.regex(stderr, /Stopped at --max-rank 20/);
  const summary = JSON.parse(stdout);
  t.like(summary, { converged: false, stopReason: "max-rank", rank: 20 });
  assertClose(t, summary.relativeResidual, denseResidual(small, await readSolution(join(cwd, "u.npz"))), 0.3);

  const warm = JSON.parse((await runCli(`solve ${SMALL} --initial u.npz --json`, { cwd })).stdout);
  t.true(warm.converged && warm.history[0].rank >= 20);
});

test.serial("--time-limit stops a long run with 3", async (t) => {
  const { status, stdout } = await runCli("solve exp2 --tol 1e-12 --time-limit 0.1 --json");
  t.is(status, 3);
  t.is(JSON.parse(stdout).stopReason, "time-limit");
});

test.serial("a reader that has left costs neither the files nor the exit status", async (t) => {
  const cwd = scratchFolder(t);
  const { child, finished } = startCli(`solve ${SMALL} --out u.npz`, { cwd });
  child.stdout.destroy();
  t.like(await finished, { status: 0, stderr: "" });
  t.true(existsSync(join(cwd, "u.npz")));
});

test.serial("on a terminal, a bar shows rank and residual on stderr, below any warning", async (t) => {
  const terminal = "data:text/javascript,Object.assign(process.stderr, { isTTY: true, columns: 80 })";
  const env = { ...process.env, KRONSOLVE_ADDON: join(scratchFolder(t), "missing.node") };
  const args = ["--import", terminal, CLI, ...`solve ${SMALL} --json`.split(" ")];
  const { stdout, stderr } = await startNode(args, { env }).finished;
  t.true(JSON.parse(stdout).converged);
  t.regex(stderr, /^kronsolve: .*portable/);
  t.regex(stderr, /█+░* rank [1-9]\d*, residual \d\.\de-\d/);
});
