import { readdirSync } from "node:fs";
import test from "ava";
import { runCli, scratchFolder } from "../support/cli.js";
import { diagonal, mtx, writeProblemFolder } from "./problem-folder.js";

async function assertRefused(t, args, message, changes = {}) {
  const cwd = scratchFolder(t);
  writeProblemFolder(cwd, changes);
  const { status, stdout, stderr } = await runCli(args, { cwd });
  t.deepEqual({ status, stdout }, { status: 2, stdout: "" }, stderr);
  t.regex(stderr, message);
  t.notRegex(stderr, /^\s+at /m);
  t.deepEqual(readdirSync(cwd), ["problem"]);
}

for (const [args, message] of [
  [[], /Usage: kronsolve/],
  ["slove exp1", /unknown command 'slove'/],
  ["solve", /missing required argument 'problem'/],
  ["solve exp1 exp2", /too many arguments/],
  ["solve exp3", /exp3: no such file, folder or built-in problem \(exp1, /],
  ["solve exp1 --tolerance 1e-3", /unknown option '--tolerance'\n\(Did you mean --tol\?\)/],
  ["solve exp1 --out --json", /--out.*'--json'.*not a flag/],
  ["solve exp1 --equation X=B", /--equation is for files/],
  ["solve problem --equation K0*X=B", /no B:\n {2}K0\*X=B\n {7}\^\nproblem holds G0 \(2 × 2\)/],
  ["study problem --equation K0*X", /the = is missing/],
  ["solve exp1 --method newton", /--method.*'newton'.*block, r-stage-p/],
  ["solve exp1 --tol 1e-6x", /--tol.*'1e-6x'.*Expected a number/],
  ["solve exp1 --max-rank 0x10", /--max-rank.*whole number/],
  [["solve", "exp1", "--out", ""], /--out.*Expected a path/],
  ["solve exp1 --level 0", /--level.*at least 1/],
  ["solve exp1 --names K=A", /--names is for files/],
  ["solve problem --names X=A", /--names.*Expected K=NAME/],
  ["solve problem --level 3", /--level is for built-in problems/],
  ["solve problem --initial nowhere.npz", /nowhere\.npz/],
  ["solve problem/f.mtx --report problem/f.mtx", /--report problem\/f.mtx would overwrite the problem/],
  ["solve problem --out a.npz --checkpoint ./a.npz", /--checkpoint .\/a.npz would overwrite the output of --out/],
  // These name a missing problem too: options and outputs must be checked before it is read.
  ["solve missing --tol -1", /--tol must/],
  ["solve missing --time-limit -1", /--time-limit must/],
  ["solve missing --resume", /--resume.*--checkpoint/],
  ["solve missing --method block --epsilon 1e-8", /--epsilon/],
  ["solve missing --threads 5000", /--threads must.*1,?024/],
  ["solve missing --out problem/f.mtx/solution.npz", /--out: .*f\.mtx/],
  ["solve missing --report nowhere/report.html", /--report: .*nowhere/],
  ["solve missing --checkpoint problem", /--checkpoint: .*is a folder/],
  ["solve exp1 --level 9 --memory-budget 100", /would need \d+ MB of memory, past the 100 MB/],
  ["solve problem --memory-budget 0.0001", /needs about .* --memory-budget/],
  ["inspect exp1 --level 30", /nodes would be 1\.15e\+18, past the limit/],
]) {
  test.serial(`kronsolve ${args} exits with 2`, assertRefused, args, message);
}

test.serial("a chaos past the limit is refused within a small heap", async (t) => {
  const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=32" };
  const { status, stderr } = await runCli("solve exp1 --variables 200 --degree 12", { env });
  t.is(status, 2);
  t.regex(stderr, /basis functions would be 1\.\d+e\+19, past the limit of 5,000,000/);
});

const HEADER = "%%MatrixMarket matrix coordinate real general\n";
for (const [fault, changes, message] of [
  ["matrices whose sizes disagree", { K1: mtx(diagonal(1, 1)) }, /K\[?1.*2.*3/],
  ["a right-hand side of the wrong length", { g: mtx([[1], [2], [3]]) }, /\bg\b.*3/],
  ["a missing matrix", { G1: null }, /G1/],
  ["a missing right-hand side", { f: null }, /\bf\b/],
  ["NaN", { K0: mtx(diagonal(1, Number.NaN, 3)) }, /K0\.mtx.*NaN/i],
  ["an index out of range", { G0: `${HEADER}2 2 1\n3 1 1\n` }, /G0\.mtx/],
  ["a file cut short", { G0: `${HEADER}2 2 2\n1 1 1\n` }, /G0\.mtx/],
  ["a header that claims 10^10 entries", { K0: `${HEADER}1000000 1000000 10000000000\n1 1 1\n` }, /K0\.mtx.*limit/],
]) {
  test.serial(`a folder with ${fault} exits with 2`, assertRefused, "solve problem --out solution", message, changes);
}

test.serial(
  "an indefinite operator makes the paper's methods exit with 2, and they point to the default",
  assertRefused,
  "solve problem --method r-stage-p --out solution",
  /not definite.*default method/s,
  { K0: mtx(diagonal(1, -50, 3)) },
);
