import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { readMatrixMarket } from "../../src/formats/matrix-market/read.js";
import { withContainer } from "../../src/formats/open.js";
import { toDense } from "../../src/formats/stored.js";
import { solve, writeProblem, writeSolution } from "../../src/index.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { denseResidual } from "../support/direct.js";
import { pushedChain } from "./equations.js";

const problem = pushedChain(5, () => 0.1);

test("--out holds Z, and a wrong sign is pointed out and leaves no stale Z", async (t) => {
  const folder = scratchFolder(t);
  const [right, wrong, out] = ["right.npz", "wrong.npz", "out"].map((name) => join(folder, name));
  await writeProblem(right, problem);
  await writeProblem(wrong, { ...problem, f: problem.f.map((value) => -value) });
  const summary = JSON.parse((await runCli(["solve", right, "--out", out, "--json"])).stdout);
  t.like(summary, { converged: true, dense: true, Z: undefined });
  const Z = toDense(await readMatrixMarket(join(out, "Z.mtx")), "Z");
  t.true(denseResidual(problem, { V: Z, W: Z }) <= 1e-6);
  t.regex((await runCli(["solve", wrong, "--out", out])).stderr, /sign is probably wrong/);
  t.false(existsSync(join(out, "Z.mtx")));
});

test("archives hold Z, and a folder's own Z.mtx is left alone", async (t) => {
  const folder = scratchFolder(t);
  const result = await solve(problem);
  for (const path of ["a.mat", "a.npz"].map((name) => join(folder, name))) {
    await writeSolution(path, result);
    const Z = await withContainer(path, "solution", ({ variables }) =>
      variables.find(({ name }) => name === "Z").read(),
    );
    t.true(denseResidual(problem, { V: toDense(Z, "Z"), W: toDense(Z, "Z") }) <= 1e-6);
  }
  const own = "%%MatrixMarket matrix array real general\n1 1\n7\n";
  writeFileSync(join(folder, "Z.mtx"), own);
  for (const solution of [result, { V: result.V, W: result.W }]) await writeSolution(folder, solution);
  t.is(readFileSync(join(folder, "Z.mtx"), "utf8"), own);
});
