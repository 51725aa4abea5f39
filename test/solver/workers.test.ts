import { symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { build } from "esbuild";
import { benchmarkProblem, createSolver, solve } from "../../src/index.js";
import { compiled, scratchFolder, startNode } from "../support/cli.js";

test("threads counts the workers that had work, not those that were asked for", async (t) => {
  const problem = benchmarkProblem("exp1", { level: 3, variables: 2, degree: 2 });
  const options = { method: "r-stage-p", profile: true } as const;
  t.is((await solve(problem, { ...options, threads: 16 })).threads, 1);
  await using solver = createSolver({ threads: 4 });
  const { threads, profile } = await solver.solve(problem, options);
  t.true(threads < 4 && threads <= profile.piecesByWorker.length, `${threads} of ${profile.piecesByWorker}`);
});

test("inside a bundle, where the workers cannot start, every solve rejects with the cause", async (t) => {
  const folder = scratchFolder(t);
  symlinkSync(compiled("../node_modules"), join(folder, "node_modules"));
  const contents = `
    import { createSolver } from "./solver/create-solver.js";
    import { identityCsr } from "./linalg/csr.js";
    const solver = createSolver({ threads: 2, backend: "portable" });
    const problem = { K: [identityCsr(2)], G: [identityCsr(2)], f: [1, 2], g: [3, 4] };
    const attempt = () => solver.solve(problem, { method: "r-stage-p" }).catch((error) => console.log(String(error)));
    // Workers that fail while they are idle are replaced, and the replacements fail before they take a task.
    for (const wait of [1500, 0, 300]) {
      await new Promise((resolve) => setTimeout(resolve, wait));
      await attempt();
    }
    await solver.close();`;
  const outfile = join(folder, "a/b/app.mjs");
  const stdin = { contents, resolveDir: compiled("src") };
  await build({ stdin, outfile, bundle: true, platform: "node", format: "esm", packages: "external" });
  const { status, stdout, stderr } = await startNode([outfile], { timeout: 120_000 }).finished;
  t.is(status, 0, stderr);
  t.regex(stdout, /^(WorkerError: .*Cannot find module .*main\.cjs.*\n(?:(?!WorkerError).*\n)*){3}$/);
});
