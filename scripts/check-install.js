// Installs the committed HEAD in each supported way, in empty folders, and solves with the CLI and from strict TypeScript.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const CONSUMER = `
import { createSolver, csrFromDense, entry, type Problem, type SolveResult } from "kronsolve";

const problem: Problem = { K: [csrFromDense([[2, -1], [-1, 2]])], G: [csrFromDense([[4]])], f: [3, 0], g: [2] };
const solver = createSolver({ threads: 2 });
const result: SolveResult = await solver.solve(problem, { tol: 1e-10 });
await solver.close();
// @ts-expect-error The factors are typed, not any.
result.V.shape satisfies string;
const { backend, converged } = result;
console.log(JSON.stringify({ backend, converged, U: [entry(result, 0, 0), entry(result, 1, 0)] }));
`;
const CONSUMER_SOLUTION = [1, 0.5];
const COMPILER_OPTIONS = { strict: true, skipLibCheck: false, target: "ES2022", module: "NodeNext", types: [] };
const COMPILERS = /(^|-)(cc|gcc|clang|c89|c99|[cg]\+\+)(-|$)/;
const SMALL_SOLVE = "solve exp1 --level 3 --variables 3 --degree 2 --json --out answer.npz".split(" ");

const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "kronsolve-install-"));
const clone = join(scratch, "clone");

// What `npm run` sets describes this checkout, and its tools on PATH could hide a missing dependency.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package_|lifecycle_|config_local_prefix)|KRONSOLVE_)/.test(name),
);
const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
// Optimising takes most of a build's time, and has no bearing on how the package installs.
const usual = { ...Object.fromEntries(inherited), PATH: folders.join(delimiter), CFLAGS: "-O0" };

function run(cwd, command, words, env = usual) {
  const result = spawnSync(command, words, { cwd, env, encoding: "utf8", timeout: 600_000 });
  const report = [`${command} ${words.join(" ")} failed`, result.error, result.stdout, result.stderr];
  assert.equal(result.status, 0, report.join("\n"));
  return result;
}

function withoutCompiler() {
  const tools = join(scratch, "tools");
  mkdirSync(tools);
  const seen = new Set();
  for (const folder of folders.filter(existsSync)) {
    for (const tool of readdirSync(folder)) {
      if (!seen.has(tool) && !COMPILERS.test(tool)) symlinkSync(resolve(folder, tool), join(tools, tool));
      seen.add(tool);
    }
  }
  return { ...usual, PATH: tools, CC: "" };
}

function withoutBinary(tarball) {
  run(scratch, "tar", ["-xzf", tarball]);
  rmSync(join(scratch, "package", "prebuilds"), { recursive: true });
  run(scratch, "tar", ["-czf", "no-binary.tgz", "package"]);
  return join(scratch, "no-binary.tgz");
}

function solveAndCheck(folder, command, words, { backend, env }) {
  const { stdout, stderr } = run(folder, command, words, env);
  const result = JSON.parse(stdout);
  assert.equal(result.converged, true);
  assert.equal(result.backend, backend, stderr);
  const warnings = stderr.split("\n").filter((line) => line.includes("portable"));
  assert.equal(warnings.length, backend === "portable" ? 1 : 0, `Falling back must be said exactly once:\n${stderr}`);
  return result;
}

function check(title, way) {
  const folder = mkdtempSync(join(scratch, "user-"));
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  run(folder, "npm", ["install", "--prefer-offline", "--no-audit", ...way.install], way.env);
  if (way.buildByHand) run(folder, "node", ["node_modules/kronsolve/scripts/build-native.js", "--install"]);
  solveAndCheck(folder, join(folder, "node_modules", ".bin", "kronsolve"), SMALL_SOLVE, way);

  writeFileSync(join(folder, "main.ts"), CONSUMER);
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));
  run(folder, join(clone, "node_modules", ".bin", "tsc"), []);
  const { U } = solveAndCheck(folder, "node", ["main.js"], way);
  assert.ok(
    CONSUMER_SOLUTION.every((value, at) => Math.abs(U[at] - value) < 1e-9),
    `Wrong solution: ${U}`,
  );
  console.log(`ok  ${title}: ${way.backend}`);
}

try {
  const head = run(root, "git", ["rev-parse", "HEAD"]).stdout.trim();
  run(scratch, "git", ["clone", "--quiet", root, clone]);
  run(clone, "git", ["checkout", "--quiet", "-B", "under-test", head]);
  run(clone, "npm", ["ci", "--prefer-offline", "--no-audit", "--ignore-scripts"]);
  const packed = run(clone, "npm", ["pack", "--silent", "--pack-destination", scratch]).stdout;
  const tarball = join(scratch, packed.trim().split("\n").at(-1));
  const listing = run(scratch, "tar", ["-tzf", tarball]).stdout.split("\n");
  for (const path of run(clone, "git", ["ls-files", "clients", "examples"]).stdout.trim().split("\n"))
    assert.ok(listing.includes(`package/${path}`), `${path} is not in the tarball`);
  const bareTarball = withoutBinary(tarball);
  const fromGit = ["--allow-git=root", `git+${pathToFileURL(clone)}#${head}`];
  // From version 12, npm runs no install script of a dependency.
  const buildByHand = Number.parseInt(run(scratch, "npm", ["--version"]).stdout, 10) >= 12;
  const env = withoutCompiler();

  check("tarball", { install: [tarball], backend: "native" });
  check("tarball, no scripts, no compiler", { install: ["--ignore-scripts", tarball], env, backend: "native" });
  check("git URL", { install: fromGit, backend: "native" });
  check("git URL, no compiler", { install: fromGit, env, backend: "portable" });
  check("tarball without its binary", { install: [bareTarball], buildByHand, backend: "native" });
  check("tarball without its binary, no compiler", { install: [bareTarball], env, backend: "portable" });
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
