import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import test from "ava";
import fc from "fast-check";
import { readMatrixFile } from "../../src/formats/folder.js";
import { ByteReader } from "../../src/formats/io/byte-reader.js";
import { openZip } from "../../src/formats/io/zip.js";
import { readSparse } from "../../src/formats/numpy/sparse.js";
import { requireMatrix, toCsr } from "../../src/formats/stored.js";
import { InputError, readProblem } from "../../src/index.js";
import { scratchFolder } from "../support/cli.js";
import { fixture } from "./sample.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);
const SEED = Number(process.env.FUZZ_SEED ?? 1);

const bytesOf = (text) => [...Buffer.from(text)];
const insertion = fc.oneof(
  fc.array(fc.nat(255), { minLength: 1, maxLength: 2 }),
  fc.constantFrom([0], [1], [255, 255, 255, 255], [255, 255, 255, 127], [0, 0, 0, 128], [0, 0, 0, 0]),
  fc.constantFrom("\n", "\r", " ", "-", "%", ".", "e", "0", "9", "99999999999", "1e400").map(bytesOf),
);
const edit = fc.record({
  place: fc.noBias(fc.nat(1e6)),
  bytes: insertion,
  action: fc.constantFrom("overwrite", "overwrite", "overwrite", "overwrite", "insert", "delete", "truncate"),
});
const edits = fc.array(edit, { minLength: 1, maxLength: 3 });

function mutate(original, changes) {
  const result = [...original];
  for (const { place, bytes, action } of changes) {
    const removed = { overwrite: bytes.length, insert: 0, delete: bytes.length, truncate: result.length }[action];
    result.splice(
      place % (result.length + 1),
      removed,
      ...(action === "overwrite" || action === "insert" ? bytes : []),
    );
  }
  return Buffer.from(result);
}

function requireSound({ rows, columns, rowPointers, columnIndices, values }) {
  const sound =
    rowPointers.length === rows + 1 &&
    rowPointers[rows] === values.length &&
    columnIndices.every((column) => column >= 0 && column < columns) &&
    values.every(Number.isFinite);
  if (!sound) throw new Error("A malformed matrix got through");
}

function convert(stored, label) {
  const matrix = requireMatrix(stored, label);
  // A changed size may be valid and only slow.
  return Math.max(...matrix.shape) > 1e5 ? [] : [toCsr(matrix, label)];
}

/** Every mutant gives sound matrices, or an InputError that names it. `read` gets the edits and a path to use. */
function fuzz(name, read, runs = RUNS) {
  test.serial(`mutants of ${name} are read or refused`, async (t) => {
    t.timeout(60_000 + 500 * RUNS);
    const path = join(scratchFolder(t), basename(name));
    let refused = 0;
    const property = fc.asyncProperty(edits, async (changes) => {
      try {
        (await read(changes, path)).forEach(requireSound);
      } catch (error) {
        if (!(error instanceof InputError && error.message.includes(path))) throw error;
        refused++;
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: runs, includeErrorInReport: true });
    t.true(refused > 0);
  });
}

const fromFile = (original, read) => (changes, path) => {
  writeFileSync(path, mutate(original, changes));
  return read(path);
};
const readMatrix = async (path) => convert(await readMatrixFile(path), path);
const readTerms = (path) => readProblem(path).then(({ K, G }) => [...K, ...G]);
const sample = (name) => readFileSync(fixture(name));

for (const name of [
  "scipy-mtx/K0.mtx",
  "scipy-mtx/K1.mtx",
  "scipy-mtx/G2.mtx",
  "scipy-numpy/f.npy",
  "scipy-numpy/K1.npz",
]) {
  fuzz(name, fromFile(sample(name), readMatrix));
}
fuzz("gzip.mtx.gz", fromFile(gzipSync(sample("scipy-mtx/K1.mtx")), readMatrix));
fuzz("utf-16.mtx", fromFile(Buffer.from(`\ufeff${sample("scipy-mtx/f.mtx")}`, "utf16le"), readMatrix));
for (const name of ["scipy-v4.mat", "octave-v6.mat", "octave-v7.mat", "numpy-dense.npz"]) {
  fuzz(name, fromFile(sample(name), readTerms));
}
const readFields = (path) =>
  readProblem(path, { equation: "sys.inner.A*X*sys.G{2} = sys.f*sys.g'" }).then(({ K, G }) => [...K, ...G]);
fuzz("octave-structs-v6.mat", fromFile(sample("octave-structs-v6.mat"), readFields));
// Each of these starts a thread.
fuzz("hdf5-cells.mat", fromFile(sample("hdf5-cells.mat"), readTerms), Math.ceil(RUNS / 20));

async function arraysIn(name) {
  const { members, close } = await openZip(fixture(name));
  const bytesIn = async (member) => (await member.open(name)).use((reader) => reader.read(member.bytes));
  const arrays = members.map(async (member) => [member.name.replace(".npy", ""), await bytesIn(member)]);
  return Promise.all(arrays).finally(close);
}

// A checksum stops most mutants of an archive, so these change the arrays inside it.
for (const name of ["scipy-numpy/G1.npz", "scipy-numpy/G2.npz", "single/K1-dia.npz", "single/K1-bsr.npz"]) {
  let arrays = [];
  fuzz(name, async (changes, path) => {
    if (arrays.length === 0) arrays = await arraysIn(name);
    const parts = arrays.map(([part, original], at) => {
      const bytes = mutate(
        original,
        changes.filter(({ place }) => Math.floor(place / 1000) % arrays.length === at),
      );
      const open = async (label) => new ByteReader(Readable.from([bytes]), bytes.length, label);
      return [part, { name: part, bytes: bytes.length, open }];
    });
    return convert(await readSparse(new Map(parts), path), path);
  });
}
