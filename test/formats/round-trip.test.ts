import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import test from "ava";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { CLI } from "../support/cli.js";
import { hasPython, PYTHON } from "../support/clients.js";

(hasPython("scipy") ? test : test.skip)("SciPy confirms the round-trip example (needs python3 with SciPy)", (t) => {
  const script = fileURLToPath(new URL("examples/round-trip.py", PACKAGE_ROOT));
  const { status, stdout, stderr } = spawnSync(PYTHON, [script, process.execPath, CLI], { encoding: "utf8" });
  t.is(status, 0, stdout + stderr);
  const [, rank, residual] = /SciPy finds rank (\d+) and relative residual (\S+)/.exec(stdout);
  t.true(Number(rank) < 60 && Number(residual) <= 1e-8, stdout);
});
