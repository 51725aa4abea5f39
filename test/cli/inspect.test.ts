import { join } from "node:path";
import test from "ava";
import ndarray from "ndarray";
import { writeSolution } from "../../src/formats/index.js";
import { assertClose } from "../problems/close.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { writeProblemFolder } from "./problem-folder.js";

test.serial("inspect describes a built-in problem", async (t) => {
  const { status, stdout } = await runCli("inspect convection-diffusion --level 3 --variables 2 --degree 3");
  t.is(status, 0);
  t.regex(stdout, /problem +49 x 10\nterms +3\n/);
  t.regex(
    stdout,
    /symmetric +no\nstructure +one leading term\npreconditioner +mean-based\nsparse solver +direct\nsparse factors +\d+ entries, 1 MB\nlikely memory +\d+ MB at rank 10\n/,
  );
});

test.serial("inspect describes a folder in JSON", async (t) => {
  const cwd = scratchFolder(t);
  writeProblemFolder(cwd);
  const found = JSON.parse((await runCli("inspect problem --json", { cwd })).stdout);
  t.like(found, { kind: "problem", rows: 3, columns: 2, terms: 2, entries: 10, symmetric: true });
  t.true(found.memoryBytes.perRank >= 8 * (3 + 2));
});

test.serial("a folder with a problem and its solution can be inspected as either", async (t) => {
  const cwd = scratchFolder(t);
  writeProblemFolder(cwd);
  t.like(await runCli("solve problem --out problem", { cwd }), { status: 0 });
  t.regex((await runCli("inspect problem", { cwd })).stdout, /^solution +3 x 2/);
  t.regex((await runCli("inspect problem --as-problem", { cwd })).stdout, /^problem +3 x 2/);
});

test.serial("inspect gives a solution's rank and singular values, in every format", async (t) => {
  const cwd = scratchFolder(t);
  const V = ndarray(Float64Array.of(1, 1, 1, -1, 0, 0), [3, 2]);
  const W = ndarray(Float64Array.of(0, 3, 2, 0), [2, 2]);
  for (const name of ["solution", "solution.npz", "solution.mat"]) {
    await writeSolution(join(cwd, name), { V, W });
    const found = JSON.parse((await runCli(`inspect ${name} --json`, { cwd })).stdout);
    t.like(found, { kind: "solution", rows: 3, columns: 2, rank: 2 });
    assertClose(t, found.singularValues, [3 * Math.SQRT2, 2 * Math.SQRT2], 1e-14);
  }
  t.regex((await runCli("inspect solution", { cwd })).stdout, /rank +2\nsingular value 1 +4\.242641e\+0\n/);
});
