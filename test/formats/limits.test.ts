import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { LimitError, readProblem } from "../../src/index.js";
import { compiled, startNode } from "../support/cli.js";
import { asGzip, asZip, asZlib, fiftyGigabytes, mat5, npyHeader } from "./builders.js";
import { copyOfFolder, fixture, scratchFile } from "./sample.js";

const BANNER = "%%MatrixMarket matrix coordinate real general\n";
const ZERO = Buffer.of(0);
const { file, tag, heading, dense, cell, compressed } = mat5();
const matWith = (t, ...variables) =>
  scratchFile(t, "p.mat", file(...["G", "f", "g"].map((name) => dense(name, [[1]])), ...variables));

function folderWith(t, name, contents) {
  const folder = copyOfFolder(t, "scipy-mtx");
  rmSync(join(folder, "K0.mtx"));
  writeFileSync(join(folder, name), contents);
  return folder;
}

/** Reads in a process of its own, to see its peak memory. */
async function refusesCheaply(t, path, message, names = {}) {
  const { stdout, stderr } = await startNode([compiled("test/formats/read-and-report.js"), path, JSON.stringify(names)])
    .finished;
  t.is(stderr, "");
  const { refusal, megabytes } = JSON.parse(stdout);
  t.regex(refusal, message);
  t.true(megabytes < 500, `${megabytes} MB`);
}

const text = (sizes) => (t) => folderWith(t, "K0.mtx", `${BANNER}${sizes}\n1 1 1\n`);
const gzip = (start, pattern) => (t) => folderWith(t, "K0.mtx.gz", asGzip(fiftyGigabytes(start, pattern)));
const zip = (shape, claimed) => (t) => {
  const header = npyHeader(shape);
  return folderWith(t, "K0.npz", asZip("K.npy", fiftyGigabytes(header, ZERO), header.length + claimed));
};
const denseStart = (name, size, bytes) =>
  Buffer.concat([tag(14, bytes + 56), heading(name, 6, [size, size]), tag(9, bytes)]);
const mat = (start) => (t) => matWith(t, compressed(undefined, asZlib(fiftyGigabytes(start, ZERO))));

for (const [what, make, message] of [
  ["a claim of 10^10 entries", text("4 4 10000000000"), /line 2: the number of entries would be 10,000,000,000/],
  ["a claim of 10^10 rows", text("10000000000 4 1"), /line 2: the number of rows or columns would be/],
  ["a false claim within the limit", text("4 4 499999999"), /after 1 of 499999999 entries/],
  ["huge dimensions that fit nothing else", text("50000000 50000000 1"), /K1.mtx is 4 × 4, but/],
  ["a claim in an .npy file", (t) => folderWith(t, "K0.npy", npyHeader([20_000, 20_000])), /K0.npy is cut short/],
  ["50 GB of gzipped zeros", gzip("", ZERO), /line 1: the line is longer/],
  ["50 GB of gzipped comments", gzip(BANNER, "% x\n"), /blanks and comments/],
  ["50 GB of gzipped line ends", gzip(`${BANNER}4 4 1\n1 1 1\n`, "\n"), /blanks and comments/],
  ["50 GB of gzipped entries", gzip(`${BANNER}4 4 499999999\n`, "1 1 1\n"), /decompressed size/],
  ["50 GB in a zip archive", zip([80_000, 80_000], 5.12e10), /decompressed size in bytes would be 51,2/],
  ["50 GB in a zip archive that claims little", zip([4, 4], 128), /more than the archive claims/],
  ["50 GB in a zip archive that claims 3 GB", zip([20_000, 20_000], 3.2e9), /decompressed size/],
  ["50 GB of zeros in a MAT-file", mat(""), /no variable starts/],
  ["50 GB after a small MAT variable", mat(dense("K", [[1]])), /more data than its sizes need/],
  ["50 GB in a MAT variable of 80,000 rows", mat(denseStart("K", 80_000, 4e9)), /number of entries/],
  ["50 GB in a MAT variable of 4 rows", mat(denseStart("K", 4, 4e9)), /claims 500000000 values, where 16/],
  ["50 GB in a MAT variable that claims 3 GB", mat(denseStart("K", 20_000, 3.2e9)), /decompressed size/],
  [
    "MAT variables that claim 50 GB together",
    (t) => matWith(t, ...Array.from({ length: 16 }, (_, at) => compressed(denseStart(`K${at}`, 20_000, 3.2e9)))),
    /decompressed size in bytes would be 51,2/,
  ],
]) {
  test.serial(`refuses ${what} in little memory`, (t) => refusesCheaply(t, make(t), message));
}

for (const [K, message] of Object.entries({
  vast: /number of entries would be 6,400,000,000/,
  hollow: /more than a file of \d+ can hold/,
  swollen: /chunks inflates past the limit/,
  loop: /depth of cells within cells would be 33/,
})) {
  test.serial(`refuses the ${K} HDF5 variable in little memory`, (t) =>
    refusesCheaply(t, fixture("hdf5-extremes.mat"), message, { K, G: "small", f: "small", g: "small" }),
  );
}

test.serial("a 50 GB variable that is not needed is never inflated", async (t) => {
  const unneeded = compressed(undefined, asZlib(fiftyGigabytes(denseStart("other", 20_000, 3.2e9), ZERO)));
  t.is((await readProblem(matWith(t, unneeded, dense("K", [[7]])))).K[0].values[0], 7);
});

test("cells may not nest or multiply past the limits", async (t) => {
  let nested = dense("", [[1]]);
  for (let depth = 0; depth < 40; depth++) nested = cell("", [nested]);
  await t.throwsAsync(readProblem(matWith(t, cell("K", [nested]))), {
    instanceOf: LimitError,
    message: /depth of cells/,
  });
  await t.throwsAsync(readProblem(matWith(t, cell("K", [], [1, 1e7]))), {
    instanceOf: LimitError,
    message: /number of cells/,
  });
});
