import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { withContainer } from "../../src/formats/open.js";
import { InputError, readProblem, writeProblem } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { scratchFolder } from "../support/cli.js";
import { mat5 } from "./builders.js";
import { copyOfFolder, fixture, plain, readRows, SAMPLE, scratchFile } from "./sample.js";

const refuses = (t, promise, message) => t.throwsAsync(promise, { instanceOf: InputError, message });

const SAVED = `scipy-mtx scipy-numpy numpy-dense.npz scipy-cells.mat scipy-numbered.mat scipy-v4.mat octave-v6.mat
  octave-v7.mat hdf5-cells.mat version-1/problem version-1/problem-numpy version-1/problem.mat version-1/problem.npz`;
for (const name of SAVED.split(/\s+/)) {
  test(`reads ${name}`, async (t) => t.deepEqual(plain(await readProblem(fixture(name))), SAMPLE));
}

test("reads a big-endian MAT-file, where a cell array K goes before a stray K0", async (t) => {
  const { file, cell, sparse, dense, compressed } = mat5(false);
  const K = compressed(
    cell(
      "K",
      SAMPLE.K.map((rows) => sparse("", rows)),
    ),
  );
  const G = cell(
    "G",
    SAMPLE.G.map((rows) => dense("", rows)),
  );
  const path = scratchFile(t, "sun.mat", file(dense("K0", [[1]]), K, G, dense("f", SAMPLE.f), sparse("g", SAMPLE.g)));
  t.deepEqual(plain(await readProblem(path)), SAMPLE);
});

test("reads SciPy's other layouts, and names what it cannot read", async (t) => {
  t.deepEqual(await readRows(fixture("single/K1-bsr.npz")), SAMPLE.K[1]);
  t.deepEqual(await readRows(fixture("single/K1-dia.npz")), SAMPLE.K[1]);
  t.deepEqual(
    await readRows(fixture("single/vector.npy")),
    SAMPLE.f.map(([first]) => [first]),
  );
  await refuses(t, readRows(fixture("single/complex.npz")), /complex.npz is complex/);
  await refuses(t, readRows(fixture("single/pickled.npy")), /pickled Python object .*save_npz/);
  await refuses(t, readRows(fixture("numpy-solution.npz")), /holds 2 arrays/);
});

test("reads an HDF5 array that takes several slices", async (t) => {
  const wide = await withContainer(fixture("hdf5-extremes.mat"), "problem", ({ variables }) =>
    variables.find(({ name }) => name === "wide").read(),
  );
  t.deepEqual(wide.shape, [1_100_000, 3]);
  t.is(wide.values.filter((value) => value !== 0).length, 4);
  for (const [column, row] of [
    [0, 0],
    [0, 499_999],
    [1, 500_000],
    [2, 1_099_999],
  ]) {
    t.is(wide.values[column * 1_100_000 + row], 10 * row + column + 1);
  }
});

test("names map the parts, and may list the terms", async (t) => {
  const swapped = await readProblem(fixture("octave-v7.mat"), { names: { K: "G", G: "K", f: "g", g: "f" } });
  t.deepEqual(plain(swapped), { K: SAMPLE.G, G: SAMPLE.K, f: SAMPLE.g, g: SAMPLE.f });
  const listed = await readProblem(fixture("scipy-mtx"), { names: { K: "K0:K1", G: "K1:K0", g: "f" } });
  t.deepEqual(plain(listed), { K: SAMPLE.K.slice(0, 2), G: [SAMPLE.K[1], SAMPLE.K[0]], f: SAMPLE.f, g: SAMPLE.f });
  await refuses(t, readProblem(fixture("scipy-mtx"), { names: { k: "A" } }), /names.k is unknown/);
});

for (const [name, names, message] of [
  ["scipy-cells.mat", { K: "options" }, /options is a struct/],
  ["scipy-cells.mat", { f: "z" }, /z is complex/],
  ["scipy-cells.mat", { f: "title" }, /title is text/],
  ["scipy-cells.mat", { K: "cube" }, /cube is a 4 × 4 × 2 array/],
  ["scipy-cells.mat", { f: "K" }, /K is a cell array/],
  ["scipy-cells.mat", { K: "A" }, /no variable A.* it holds K, G, f, g/],
  ["scipy-cells.mat", { f: "g" }, /g is 3 × 2, but .*K\{1\} is 4 × 4/],
  ["scipy-numbered.mat", { K: "K1" }, /K has 1 terms, but G has 3/],
  ["scipy-v4.mat", { f: "z" }, /z is complex/],
  ["hdf5-cells.mat", { K: "options" }, /options is a struct/],
  ["hdf5-cells.mat", { g: "z" }, /z is complex/],
  ["scipy-mtx", { K: "K0:G0" }, /G0.mtx is 3 × 3, but .*K0.mtx is 4 × 4/],
  ["scipy-mtx", { g: "G0" }, /equally many columns/],
  ["scipy-mtx/K0.mtx", {}, /holds one matrix; give the folder/],
  ["octave-text.mat", {}, /Octave's text format.*-v7/],
  ["make.py", {}, /not a folder, a MAT-file or an .npz/],
  ["absent", {}, /absent: there is no such file/],
]) {
  test(`refuses ${name} with ${JSON.stringify(names)}`, (t) =>
    refuses(t, readProblem(fixture(name), { names }), message));
}

test("refuses cell arrays that are no list of matrices", async (t) => {
  const { file, cell, dense } = mat5();
  const one = (name) => dense(name, [[1]]);
  const read = (K) => readProblem(scratchFile(t, "p.mat", file(K, one("G"), one("f"), one("g"))));
  t.is((await read(one("K"))).K.length, 1);
  await refuses(t, read(cell("K", Array(4).fill(one("")), [2, 2])), /2 × 2 cell array/);
  await refuses(t, read(cell("K", [])), /empty cell array/);
  await refuses(t, read(cell("K", [one(""), cell("", [one("")])])), /K\{2\} is a cell array/);
  await refuses(t, read(dense("K", [[Number.NaN]])), /p.mat: K: .*NaN/);
});

for (const name of ["octave-v7.mat", "octave-v6.mat", "scipy-v4.mat", "hdf5-cells.mat", "version-1/problem.npz"]) {
  test(`refuses ${name} cut short`, (t) =>
    refuses(t, readProblem(scratchFile(t, "cut", readFileSync(fixture(name)).subarray(0, -20))), /cut short/));
}

test("a changed bit in an archive is caught by its checksum", async (t) => {
  const bytes = readFileSync(fixture("version-1/problem.npz"));
  bytes[bytes.indexOf(Buffer.from(Float64Array.of(0.1).buffer))] ^= 1;
  await refuses(t, readProblem(scratchFile(t, "p.npz", bytes)), /K1: data is damaged: its checksum/);
});

const NUMBERINGS = {
  "from 1": (side, at) => `${side}${at + 1}.mtx`,
  "with zeros and an underscore": (side, at) => `${side}_${String(at).padStart(3, "0")}.mtx`,
  "in the other letter case": (side, at) => `${side.toLowerCase()}${at}.MTX`,
};
for (const [numbering, nameOf] of Object.entries(NUMBERINGS)) {
  test(`twelve terms numbered ${numbering} keep their order`, async (t) => {
    const folder = scratchFolder(t);
    const terms = Array.from({ length: 12 }, (_, at) => ({ ...identityCsr(1), values: Float64Array.of(at + 1) }));
    await writeProblem(folder, { K: terms, G: terms, f: [1], g: [2] });
    for (let at = 11; at >= 0; at--) {
      for (const side of "KG") renameSync(join(folder, `${side}${at}.mtx`), join(folder, nameOf(side, at)));
    }
    writeFileSync(join(folder, "K3.mtx.bak"), "not a matrix");
    const { K, G } = await readProblem(folder);
    t.deepEqual({ K, G }, { K: terms, G: terms });
  });
}

for (const [fault, copies, removals, message] of [
  ["a gap", [], ["K1.mtx", "G1.mtx"], /has no K1.mtx.*later terms/],
  ["a lone last term", [], ["G2.mtx"], /has no G2.mtx.* to go with .*K2.mtx/],
  ["sides that start apart", ["G3.mtx"], ["G0.mtx"], /has no G0.mtx.*numbered from 0/],
  ["one number twice", ["K01.mtx"], [], /Both .*K01.mtx and .*K1.mtx/],
  ["one matrix in two formats", ["f.npy"], [], /Both .*f.mtx and .*f.npy/],
  ["a K beside K0", ["K.mtx"], [], /Both .*K.mtx and .*K0.mtx/],
  ["no g", [], ["g.mtx"], /has no g.mtx/],
]) {
  test(`refuses a folder with ${fault}`, async (t) => {
    const folder = copyOfFolder(t, "scipy-mtx");
    for (const name of copies) copyFileSync(join(folder, "G0.mtx"), join(folder, name));
    for (const name of removals) rmSync(join(folder, name));
    await refuses(t, readProblem(folder), message);
  });
}
