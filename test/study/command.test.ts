import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { writeProblem } from "../../src/formats/index.js";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { solve } from "../../src/solver/solve.js";
import { runIsolated } from "../../src/study/run-isolated.js";
import { slurmScript } from "../../src/study/slurm.js";
import { denseResidual } from "../support/direct.js";
import { rowsIn, SAMPLE, scratch, start, startStudy, study, until } from "./cli.js";

const SIZE = { level: 3, variables: 3, degree: 2 };
const SMALL = ["--level", "3", "--variables", "3", "--degree", "2", "--threads", "1"];
const GRID = ["exp1", ...SMALL, "--method", "block,r-stage-p", "--tol", "1e-3", "--seed", "1,2"];
// It cannot meet this tolerance soon, so it is still running when the test acts.
const ENDLESS = [
  "exp2",
  "--level",
  "5",
  "--variables",
  "12",
  "--method",
  "stage-p",
  "--tol",
  "1e-12",
  "--threads",
  "1",
];

const onLinux = process.platform === "linux" ? test.serial : test.skip;
const withoutTimings = (rows) => rows.map(({ seconds, peakMemoryBytes, ...rest }) => rest);
const childOf = ({ pid }) => Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim());

function isRunning(pid) {
  try {
    return !/^State:\s*Z/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));
  } catch {
    return false;
  }
}

test.serial("a study killed and resumed, and one in three shards, give the rows of one run straight", async (t) => {
  const folder = scratch(t);
  t.is((await study(folder, ...GRID, "--out", "straight.jsonl")).status, 0);
  const straight = withoutTimings(rowsIn(folder, "straight.jsonl"));
  t.deepEqual(
    straight.map((row) => `${row.method} ${row.seed}`),
    ["block 1", "block 2", "r-stage-p 1", "r-stage-p 2"],
  );

  const path = join(folder, "killed.jsonl");
  const { child, ended } = startStudy(folder, ...GRID, "--out", path);
  await until(() => existsSync(path) && readFileSync(path, "utf8").endsWith("\n"));
  child.kill("SIGKILL");
  await ended;
  const before = rowsIn(path);
  t.true(before.length < 4);
  appendFileSync(path, JSON.stringify(before[0]).slice(0, 200));
  t.is((await study(folder, ...GRID, "--out", path)).status, 0);
  t.deepEqual(withoutTimings(rowsIn(path)), straight);
  t.deepEqual(rowsIn(path).slice(0, before.length), before, "finished runs are not made again");

  const parts = ["3", "1", "2"];
  await Promise.all(parts.map((part) => study(folder, ...GRID, "--shard", `${part}/3`, "--out", part)));
  const partial = await study(folder, "--merge", "3", "1", "--out", "merged.jsonl");
  t.is(partial.status, 3);
  t.regex(partial.stderr, /1 of the study's 4 runs are missing/);
  t.is((await study(folder, "--merge", ...parts, "--out", "merged.jsonl")).status, 0);
  t.deepEqual(withoutTimings(rowsIn(folder, "merged.jsonl")), straight);
});

test.serial("a study goes on past a failed run, and tries only that one again", async (t) => {
  const folder = scratch(t);
  const args = ["mine", "exp1", ...SMALL, "--tol", "1e-3", "--csv", "runs.csv"];
  mkdirSync(join(folder, "mine"));
  const first = await study(folder, ...args);
  t.is(first.status, 1);
  t.regex(first.stderr, /\[1\/2\] mine.*failed[\s\S]*\[2\/2\] exp1/);
  const [failed, finished] = rowsIn(folder, "study.jsonl");
  t.like(failed, { status: "failed", cell: { problem: "mine", level: undefined } });

  const problem = benchmarkProblem("exp1", SIZE);
  const result = await solve(problem, { tol: 1e-3, threads: 1 });
  t.like(finished, { status: "ok", rank: result.rank, innerIterations: result.innerIterations, seed: 1 });
  t.true(Math.abs(finished.exactResidual / denseResidual(problem, result) - 1) < 1e-6);

  await writeProblem(join(folder, "mine"), problem);
  t.is((await study(folder, ...args)).status, 0);
  t.deepEqual(
    rowsIn(folder, "study.jsonl").map((row) => `${row.index} ${row.status}`),
    ["0 failed", "1 ok", "0 ok"],
  );
  t.is(readFileSync(join(folder, "runs.csv"), "utf8").match(/,ok,/g).length, 2);
});

onLinux("a crashed run is a failed row, and a run ends with its study", async (t) => {
  const folder = scratch(t);
  const { child, ended } = startStudy(folder, ...ENDLESS, "--repeats", "2");
  t.teardown(() => child.kill("SIGKILL"));
  const first = await until(() => childOf(child));
  process.kill(first, "SIGKILL");
  const second = await until(() => childOf(child) !== first && childOf(child));
  t.regex(rowsIn(folder, "study.jsonl")[0].error, /ended by SIGKILL/);

  await new Promise((resolve) => setTimeout(resolve, 700));
  t.true(isRunning(second));
  child.kill("SIGKILL");
  await until(() => !isRunning(second));
  await ended;
});

test.serial("a run's peak memory leaves out the study's own", async (t) => {
  const ballast = Buffer.alloc(400e6, 1);
  const row = await runIsolated({ cell: { problem: "exp1", ...SIZE, threads: 1, repeat: 1 }, exactResidual: false });
  t.true(row.peakMemoryBytes > 20e6 && row.peakMemoryBytes < ballast.length, String(row.peakMemoryBytes));
  t.is(row.exactResidual, null);
});

test.serial("the job script runs its shards and merges them, whatever the names", async (t) => {
  const name = `it's $(touch a) \`touch b\` "x",\nSTUDY\n#SBATCH *`;
  const folder = join(scratch(t), name);
  mkdirSync(folder);
  await writeProblem(join(folder, name), benchmarkProblem("exp1", SIZE));
  const out = `-${name}.jsonl`;
  const flags = ["--threads", "1", "--seed", "1,2", `--out=${out}`, "--slurm", "job", "--shards", "2"];
  t.is((await study(folder, name, ...flags)).status, 0);
  const script = join(folder, "job");
  t.regex(readFileSync(script, "utf8"), /^#!\/bin\/sh\n(#SBATCH [\w=%.-]+\n)+\n/);
  t.regex(readFileSync(script, "utf8"), /--array=1-2\n[\s\S]*--cpus-per-task=1\n/);

  const run = (env, ...args) =>
    start("sh", [script, ...args], { cwd: join(folder, ".."), env: { ...process.env, ...env } }).ended;
  for (const job of await Promise.all(["1", "2"].map((id) => run({ SLURM_ARRAY_TASK_ID: id }))))
    t.is(job.status, 0, job.stderr);
  t.is((await run({}, "merge")).status, 0);
  t.deepEqual(
    rowsIn(folder, out).map((row) => [row.cell.problem, row.seed]),
    [
      [name, 1],
      [name, 2],
    ],
  );
  t.is(readdirSync(folder).length, 5, "the problem, the script, two shards and the merged file");
});

test("more shards than Slurm allows jobs are each run once, even after one fails", async (t) => {
  const folder = scratch(t);
  const seed = Array.from({ length: 2001 }, (_, at) => at);
  const study = { grids: [{ problem: ["exp1"], seed }], repeats: 1, exactResidual: true };
  const command = ["sh", "-c", 'echo "$5"; [ "$5" != 1/2001 ]', "kronsolve"];
  const script = slurmScript({ study, shards: 2001, out: "runs.jsonl", folder, command });
  t.regex(script, /--array=1-667\n/);
  writeFileSync(join(folder, "job"), script);
  const job = (id) => start("sh", [join(folder, "job")], { env: { ...process.env, SLURM_ARRAY_TASK_ID: id } }).ended;
  t.like(await job("1"), { status: 1, stdout: "1/2001\n668/2001\n1335/2001\n" });
  t.like(await job("667"), { status: 0, stdout: "667/2001\n1334/2001\n2001/2001\n" });
});

test.serial("bad input is refused with its cause, and no file changes", async (t) => {
  const folder = scratch(t);
  const sample = readFileSync(SAMPLE, "utf8");
  writeFileSync(join(folder, "other.jsonl"), sample);
  const cases = [
    [[], /name at least one problem/],
    [["exp3"], /exp3: no such file/],
    [["exp1", "--tol", "1e-6,"], /Expected a number/],
    [["exp1", "--tol", "1e-6,-1"], /tol/],
    [["exp1", "--shard", "0/3"], /i from 1 to n/],
    [["exp1", "--quick"], /needs --preset/],
    [["exp1", "--slurm", "job", "--shards", "2"], /study's 1 runs/],
    [["exp1", "--out", "other.jsonl"], /another study/],
    [["exp1", "--csv", "other.jsonl"], /would overwrite results/],
    [["exp1", "--report", "study.jsonl"], /another output/],
    [["exp1", "--report", "missing/page.html"], /folder does not exist/],
    [["--merge", "other.jsonl", "--tol", "1e-3"], /cannot be used with/],
  ];
  for (const [args, cause] of cases) {
    const { status, stderr } = await study(folder, ...args);
    t.is(status, 2, args.join(" "));
    t.regex(stderr, cause);
  }
  t.deepEqual(readdirSync(folder), ["other.jsonl"]);
  t.is(readFileSync(join(folder, "other.jsonl"), "utf8"), sample);
});
