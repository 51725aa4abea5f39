import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { holdsSolution, requireWritableOutput } from "../../src/formats/index.js";
import { InputError, readProblem, readSolution, writeProblem, writeSolution } from "../../src/index.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { compiled, runCli, scratchFolder, startNode } from "../support/cli.js";
import { copyOfFolder, dense, fixture, plain, readRows, rowsOf, SAMPLE, sampleProblem, scratchFile } from "./sample.js";

const SOLUTIONS = ["solution", "solution.npz", "solution.mat"];
const SAVER = compiled("test/formats/save-until-killed.js");
const ONES = { V: dense([[1]]), W: dense([[1]]) };
const refuses = (t, promise, message) => t.throwsAsync(promise, { instanceOf: InputError, message });
const factorsOf = ({ V, W }) => [rowsOf(V), rowsOf(W)];

for (const name of SOLUTIONS) {
  test(`${name} keeps every bit, at any rank and from any strides`, async (t) => {
    const path = join(scratchFolder(t), name);
    const entries = fc.float64Array({ minLength: 15, maxLength: 15, noNaN: true, noDefaultInfinity: true });
    const roundTrip = fc.asyncProperty(entries, entries, fc.nat(3), async (left, right, rank) => {
      const factors = {
        V: denseMatrix(5, 3, left).hi(5, rank),
        W: denseMatrix(3, 5, right).transpose(1, 0).hi(4, rank),
      };
      await writeSolution(path, factors);
      const saved = await readSolution(path);
      t.deepEqual([factorsOf(saved), saved.rank, saved.formatVersion], [factorsOf(factors), rank, 1]);
    });
    const signedZeros = new Float64Array(15).fill(-0);
    await fc.assert(roundTrip, {
      seed: 1,
      numRuns: 20,
      examples: [
        [signedZeros, signedZeros, 0],
        [signedZeros, signedZeros, 1],
      ],
    });
  });

  test(`version 1 of ${name} still reads`, async (t) => {
    const saved = await readSolution(fixture(`version-1/${name}`));
    t.deepEqual([factorsOf(saved), saved.formatVersion], [[SAMPLE.f, SAMPLE.g], 1]);
    t.true(await holdsSolution(fixture(`version-1/${name}`)));
  });

  // A limit on file size fails a write part of the way through, as a full disk does.
  (process.platform === "win32" ? test.skip : test)(`a full disk leaves the earlier ${name} whole`, async (t) => {
    const folder = scratchFolder(t);
    const path = join(folder, name);
    await writeSolution(path, ONES);
    const before = readdirSync(folder, { recursive: true });
    const { stdout } = spawnSync("sh", [
      "-c",
      'ulimit -f 16; exec "$@"',
      "sh",
      process.execPath,
      SAVER,
      path,
      "100000",
    ]);
    t.regex(String(stdout), /^Cannot write \S*solution(\/W.mtx|.npz|.mat): /);
    t.deepEqual(factorsOf(await readSolution(path)), factorsOf(ONES));
    t.deepEqual(readdirSync(folder, { recursive: true }), before);
  });
}

test("a kill at any step leaves a folder with the old solution or the new, and the user's files", async (t) => {
  const outcomes = [];
  for (let step = 1, signal = "SIGKILL"; signal !== null; step++) {
    const folder = scratchFolder(t);
    writeFileSync(join(folder, "notes.txt"), "mine");
    await writeSolution(folder, ONES);
    ({ signal } = await startNode([SAVER, folder, "1", String(step)]).finished);
    outcomes.push(factorsOf(await readSolution(folder)).join());
    const visible = ["V.mtx", "W.mtx"].map((name) => join(folder, name)).filter(existsSync);
    t.true(new Set((await Promise.all(visible.map(readRows))).flat(2)).size <= 1);
    await writeSolution(folder, ONES);
    t.deepEqual(factorsOf(await readSolution(folder)), factorsOf(ONES));
    t.is(readFileSync(join(folder, "notes.txt"), "utf8"), "mine");
  }
  t.deepEqual(outcomes, ["1,1", ...Array(7).fill("2,2")]);
});

for (const name of ["numpy-solution.npz", "octave-solution.mat"]) {
  test(`${name}, with no version, reads`, async (t) => {
    const saved = await readSolution(fixture(name));
    t.deepEqual([factorsOf(saved), saved.formatVersion], [[SAMPLE.f, SAMPLE.g], undefined]);
  });
}

test("a later version, unequal ranks and a problem are refused as solutions", async (t) => {
  const folder = copyOfFolder(t, "version-1/solution");
  copyFileSync(fixture("scipy-mtx/G0.mtx"), join(folder, "W.mtx"));
  await refuses(t, readSolution(folder), /V.mtx has 2 columns, but .*W.mtx has 3/);
  writeFileSync(join(folder, "V.mtx"), readFileSync(join(folder, "V.mtx"), "utf8").replace("Format = 1", "Format = 3"));
  await refuses(t, readSolution(folder), /format version 3/);
  const mat = readFileSync(fixture("version-1/solution.mat"));
  mat.writeDoubleLE(3, mat.indexOf("kronsolveFormat") + 24);
  await refuses(t, readSolution(scratchFile(t, "later.mat", mat)), /format version 3/);
  await refuses(t, readSolution(fixture("octave-v7.mat")), /no variable V/);
  t.false(await holdsSolution(fixture("octave-v7.mat")));
  await refuses(t, writeSolution(folder, { V: ONES.V, W: dense([[1, 2]]) }), /V has 1 columns, but W has 2/);
});

test("an unwritable output is refused, and the check leaves nothing behind", async (t) => {
  const folder = scratchFolder(t);
  const at = (name) => join(folder, name);
  writeFileSync(at("file.mat"), "");
  writeFileSync(at("file"), "");
  mkdirSync(at("taken.npz/V.mtx"), { recursive: true });
  mkdirSync(at("taken/W.mtx"), { recursive: true });
  const before = readdirSync(folder, { recursive: true });
  for (const name of [
    "file",
    "file/below",
    "file/below.mat",
    "absent/out.npz",
    "taken.npz",
    "taken",
    "x".repeat(300),
  ]) {
    await refuses(t, requireWritableOutput(at(name)), /^Cannot write/);
  }
  await refuses(t, requireWritableOutput(at("file.mat"), at("file.mat")), /the problem is read from it/);
  for (const name of ["new/nested", "new.npz", "file.mat", "."]) await requireWritableOutput(at(name));
  t.deepEqual(readdirSync(folder, { recursive: true }), before);
});

for (const [name, flags, first] of [
  ["a/b", [], "K0.mtx"],
  ["packed", ["--format", "mtx.gz"], "K0.mtx.gz"],
  ["numpy", ["--format", "numpy"], "K0.npz"],
  ["p.mat", [], ""],
  ["p.npz", [], ""],
]) {
  test(`export to ${name} reads back`, async (t) => {
    const path = join(scratchFolder(t), name);
    const { status, stderr } = await runCli(["export", fixture("octave-v7.mat"), "--out", path, ...flags]);
    t.is(status, 0, stderr);
    t.true(existsSync(join(path, first)));
    t.deepEqual(plain(await readProblem(path)), SAMPLE);
  });
}

test("an export replaces all of an earlier one, and nothing else", async (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, "mass.mtx"), "mine");
  await writeSolution(folder, ONES);
  await writeProblem(folder, sampleProblem(3), { format: "mtx.gz" });
  await writeProblem(folder, sampleProblem(2), { format: "numpy" });
  await writeProblem(folder, sampleProblem(1), { format: "numpy" });
  t.deepEqual(readdirSync(folder).sort(), ["G0.npz", "K0.npz", "V.mtx", "W.mtx", "f.npy", "g.npy", "mass.mtx"]);
});

test("an export leaves no terms of one that was killed while its files were put in place", async (t) => {
  const folder = scratchFolder(t);
  await writeProblem(join(folder, ".kronsolve-problem"), sampleProblem(3));
  t.deepEqual(plain(await readProblem(folder)), SAMPLE);
  await writeProblem(folder, sampleProblem(1));
  t.deepEqual(readdirSync(folder).sort(), ["G0.mtx", "K0.mtx", "f.mtx", "g.mtx"]);
});

test("an export neither deletes nor joins terms that another program wrote", async (t) => {
  const folder = copyOfFolder(t, "scipy-mtx");
  await refuses(t, writeProblem(folder, sampleProblem(2)), /G2.mtx would be read as part of the new problem/);
  t.deepEqual(plain(await readProblem(folder)), SAMPLE);
});

test("an export sorts rows and sums duplicates without touching its input, and refuses NaN", async (t) => {
  const path = join(scratchFolder(t), "p.mat");
  const term = { rows: 2, columns: 2, rowPointers: [0, 3, 3], columnIndices: [1, 0, 1], values: [1, 2, 4] };
  await writeProblem(path, { K: [term], G: [term], f: [1, 2], g: [3, 4] });
  t.deepEqual(
    [[...(await readProblem(path)).K[0].values], term.values],
    [
      [2, 5],
      [1, 2, 4],
    ],
  );
  await refuses(t, writeProblem(path, { K: [term], G: [term], f: [1, Number.NaN], g: [3, 4] }), /^f: .*NaN/);
  await refuses(t, writeProblem(path, sampleProblem(), { format: "numpy" }), /is for a folder/);
});
