// Follows "Adding a preconditioner" in docs/architecture.md on a copy of the sources.
import { execFile } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { scratchFolder } from "../support/cli.js";

const root = fileURLToPath(PACKAGE_ROOT);

test("one new file and one line give a preconditioner with a flag and a name in the result", async (t) => {
  const manual = readFileSync(join(root, "docs/architecture.md"), "utf8").split("## Adding a preconditioner")[1];
  const [file, line] = [...manual.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
  const cwd = scratchFolder(t);
  for (const name of ["src", "workers", "scripts", "package.json", "tsconfig.json"])
    cpSync(join(root, name), join(cwd, name), { recursive: true });
  for (const name of ["node_modules", "prebuilds"])
    if (existsSync(join(root, name))) symlinkSync(join(root, name), join(cwd, name));
  writeFileSync(join(cwd, "src/preconditioners/left-only.ts"), file);
  appendFileSync(join(cwd, "src/preconditioners/registry.ts"), line);

  const node = (words) => promisify(execFile)(process.execPath, words.split(" "), { cwd });
  await node("node_modules/typescript/bin/tsc");
  await node("scripts/bundle.js");
  const flags = "--level 4 --variables 5 --degree 3 --preconditioner left-only --exact-residual --json";
  const result = JSON.parse((await node(`dist/src/cli/main.js solve exp1 ${flags}`)).stdout);
  t.like(result, { converged: true, preconditioner: "left-only" });
  t.true(result.exactResidual <= 1e-6);
});
