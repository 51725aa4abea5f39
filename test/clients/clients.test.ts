import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { packageVersion } from "../../src/support/package-info.js";
import { scratchFolder } from "../support/cli.js";
import { CLIENT_ENV, hasOctave, hasPython, OCTAVE, PYTHON, source } from "../support/clients.js";

const testIf = (isThere) => (isThere ? test.serial : test.serial.skip);

/** Runs with a temporary folder whose name needs quoting, and which must be left empty. */
function run(t, [command, ...words], env = {}) {
  const cwd = scratchFolder(t);
  const TMPDIR = join(cwd, "it's $here");
  mkdirSync(TMPDIR);
  const options = { cwd, env: { ...CLIENT_ENV, TMPDIR, ...env }, encoding: "utf8", timeout: 240_000 };
  const { status, stdout, stderr, error } = spawnSync(command, words, options);
  t.is(status, 0, `${error ?? ""}${stdout}${stderr}`);
  t.deepEqual(readdirSync(TMPDIR), []);
  return { cwd, stdout, stderr };
}

testIf(hasPython("scipy", "pip", "wheel"))("the Python client installs with pip, and passes its tests", (t) => {
  // pip builds inside the folder that it is given.
  const [copy, site] = [scratchFolder(t), scratchFolder(t)];
  cpSync(source("clients/python"), copy, { recursive: true });
  run(t, [PYTHON, "-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", site, copy]);
  t.true(existsSync(join(site, "kronsolve", "py.typed")));
  t.true(existsSync(join(site, `kronsolve-${packageVersion()}.dist-info`)));
  const { stderr } = run(t, [PYTHON, source("test/clients/python_client.py")], { PYTHONPATH: site });
  t.regex(stderr, /Ran [1-9]\d* tests/);
});

testIf(hasPython("scipy", "matplotlib"))("the Python example plots a variance", (t) => {
  const { cwd, stdout } = run(t, [PYTHON, source("examples/variance-plot.py")]);
  const [rank, mean, variance] = /rank (\d+) of 220, largest mean (\S+), largest variance (\S+)/.exec(stdout).slice(1);
  // The two values are from direct solves at 2048 points of a Sobol sequence.
  t.true(rank < 110 && Math.abs(mean / 0.07447 - 1) < 0.01 && Math.abs(variance / 2.436e-5 - 1) < 0.01, stdout);
  t.is(readFileSync(join(cwd, "variance.png")).toString("latin1", 1, 4), "PNG");
});

testIf(hasOctave())("the MATLAB client passes its tests in Octave", (t) => {
  t.regex(run(t, [...OCTAVE, source("test/clients/matlab_client.m")]).stdout, /All passed/);
});
