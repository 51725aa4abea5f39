// fixtures/release holds the surface of commit b4f0fe5, and files that it wrote for a small exp1.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import test from "ava";
import { readProblem, readSolution } from "../../src/index.js";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { runCli, scratchFolder } from "../support/cli.js";
import { denseResidual } from "../support/direct.js";
import { surfaceOf } from "./surface.js";

const released = (name) => fileURLToPath(new URL(`fixtures/release/${name}`, PACKAGE_ROOT));

test("every released export, option, flag and JSON field is still there", async (t) => {
  const pinned = readFileSync(released("surface.txt"), "utf8").trim().split("\n");
  const present = new Set(await surfaceOf(fileURLToPath(PACKAGE_ROOT)));
  t.true(pinned.length > 300);
  t.deepEqual(
    pinned.filter((line) => !present.has(line)),
    [],
  );
});

test("the released solution still solves the released problem", async (t) => {
  const [problem, solution] = await Promise.all([
    readProblem(released("problem.mat")),
    readSolution(released("solution.npz")),
  ]);
  t.true(denseResidual(problem, solution) <= 1e-6);
});

test("a solve goes on from the released checkpoint", async (t) => {
  const checkpoint = join(scratchFolder(t), "run.checkpoint");
  copyFileSync(released("run.checkpoint"), checkpoint);
  // One pair at a time from nothing would take a step for each.
  const flags = ["--checkpoint", checkpoint, "--resume", "--method", "s-rank-1", "--tol", "1e-5", "--json"];
  const { status, stdout } = await runCli(["solve", released("problem.mat"), ...flags]);
  const { rank, history } = JSON.parse(stdout);
  t.is(status, 0);
  t.true(rank > 5 && history.length === 0);
});

test("the released study results merge without loss", async (t) => {
  const merged = join(scratchFolder(t), "merged.jsonl");
  const { status } = await runCli(["study", "--merge", released("study.jsonl"), "--out", merged]);
  const rows = (path) =>
    readFileSync(path, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  t.is(status, 0);
  t.like(rows(merged), rows(released("study.jsonl")));
});
