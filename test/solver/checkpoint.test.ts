import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import ndarray from "ndarray";
import { denseMatrix, toDenseMatrix } from "../../src/linalg/dense-matrix.js";
import { loadCheckpoint, problemFingerprint, saveCheckpoint } from "../../src/solver/checkpoint.js";
import { InputError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { scratchFolder } from "../support/cli.js";
import { denseResidual } from "../support/direct.js";
import { resealed, SAMPLE_PATH, sampleProblem } from "./checkpoint-sample.js";

const fingerprint = await problemFingerprint(sampleProblem());

test("the sample of version 1 opens, solves its problem, and is what saving writes", async (t) => {
  const { method, factors } = await loadCheckpoint(SAMPLE_PATH, fingerprint);
  t.is(method, "block");
  t.is(denseResidual(sampleProblem(), factors), 0);
  const path = join(scratchFolder(t), "again");
  await saveCheckpoint(path, { fingerprint, method, factors });
  t.deepEqual(readFileSync(path), readFileSync(SAMPLE_PATH));
});

test("factors of any strides come back bit for bit, from rank 0 to many slices", async (t) => {
  const path = join(scratchFolder(t), "state");
  for (const rank of [0, 1, 70]) {
    const gaussian = (rows, columns) =>
      ndarray(new Random(rows).fillGaussian(new Float64Array(rows * columns)), [rows, columns]);
    const factors = { V: gaussian(rank, 4000).transpose(1, 0), W: gaussian(33, rank) };
    await saveCheckpoint(path, { fingerprint, method: "pgd-gs", factors });
    const loaded = await loadCheckpoint(path, fingerprint);
    t.is(loaded.method, "pgd-gs");
    for (const name of ["V", "W"]) {
      const expected = toDenseMatrix(factors[name], name).data;
      t.deepEqual(loaded.factors[name].shape, factors[name].shape);
      t.true(loaded.factors[name].data.every((value, at) => value === expected[at]));
    }
  }
});

test("the fingerprint follows the numbers and not their storage", async (t) => {
  const { K, G, f, g } = sampleProblem();
  const plain = { ...K[0], columnIndices: [...K[0].columnIndices], values: [...K[0].values] };
  t.is(await problemFingerprint({ K: [plain], G, f: ndarray(f, [3, 1]), g: ndarray([2, 1]).step(-1) }), fingerprint);
  const changes = [
    { f: [1, 1, 1 + 2 ** -52] },
    { f: [1, 1], g: [1, 1, 2] },
    { g: ndarray(g, [1, 2]) },
    { K: G, G: K },
    { K: [{ ...plain, values: plain.values.with(6, 3) }] },
    { G: [{ ...G[0], columnIndices: [1, 0] }] },
  ];
  const others = await Promise.all(changes.map((change) => problemFingerprint({ K, G, f, g, ...change })));
  t.is(new Set([fingerprint, ...others]).size, changes.length + 1);
});

test.serial("the event loop turns while a large problem is hashed", async (t) => {
  let turned = false;
  setImmediate(() => {
    turned = true;
  });
  await problemFingerprint({ ...sampleProblem(), f: new Float64Array(8e6) });
  t.true(turned);
});

test("a missing file is no checkpoint, and anything else that is wrong is named", async (t) => {
  const folder = scratchFolder(t);
  const path = join(folder, "state");
  t.is(await loadCheckpoint(path, fingerprint), undefined);
  await t.throwsAsync(loadCheckpoint(folder, fingerprint), { instanceOf: InputError, message: /not a regular file/ });
  await t.throwsAsync(loadCheckpoint(SAMPLE_PATH, "other"), { instanceOf: InputError, message: /another problem/ });
  const sample = readFileSync(SAMPLE_PATH);
  const withHeader = (change) => {
    const end = 16 + sample.readUInt32LE(12);
    const json = Buffer.from(JSON.stringify({ ...JSON.parse(sample.toString("utf8", 16, end)), ...change }));
    const bytes = Buffer.concat([sample.subarray(0, 16), json, sample.subarray(end)]);
    bytes.writeUInt32LE(json.length, 12);
    return resealed(bytes);
  };
  const cases = [
    ["", /not a kronsolve checkpoint/],
    ["%%MatrixMarket matrix array real general", /not a kronsolve checkpoint/],
    [resealed(sample.with(8, 2)), /version 2/],
    [sample.with(-40, 1), /checksum is wrong/],
    [sample.subarray(0, -1), /claims \d+ bytes/],
    [sample.subarray(0, 30), /ends early/],
    [withHeader({ rows: 1e10 }), /claims 80000000\d{3} bytes/],
    [withHeader({ rank: -1 }), /header is not valid/],
    [withHeader({ method: "newton" }), /header is not valid/],
    [resealed(sample.with(-33, 0x7f).with(-34, 0xff)), /NaN/],
  ];
  for (const [bytes, message] of cases) {
    writeFileSync(path, bytes);
    await t.throwsAsync(loadCheckpoint(path, fingerprint), { instanceOf: InputError, message });
  }
});

test("factors with NaN do not replace a good checkpoint", async (t) => {
  const path = join(scratchFolder(t), "state");
  writeFileSync(path, readFileSync(SAMPLE_PATH));
  const factors = { V: denseMatrix(3, 1), W: denseMatrix(2, 1, Float64Array.of(1, Number.NaN)) };
  await t.throwsAsync(saveCheckpoint(path, { fingerprint, method: "block", factors }), { message: /W: row 1/ });
  t.deepEqual(readFileSync(path), readFileSync(SAMPLE_PATH));
});
