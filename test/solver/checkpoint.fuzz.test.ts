import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { loadCheckpoint, problemFingerprint } from "../../src/solver/checkpoint.js";
import { InputError } from "../../src/support/errors.js";
import { scratchFolder } from "../support/cli.js";
import { resealed, SAMPLE_PATH, sampleProblem } from "./checkpoint-sample.js";

const settings = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 400) };
const fingerprint = await problemFingerprint(sampleProblem());
const sample = readFileSync(SAMPLE_PATH);

const place = fc.integer({ min: 0, max: sample.length * 1000 }).map((at) => at % sample.length);
const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0123456789e-."{}')));
const edit = fc.tuple(place, fc.constantFrom(0, 1, 1, 1, 8, 1000), fc.array(byte, { maxLength: 2 }));
const mutant = fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
  const bytes = [...sample];
  for (const [at, removed, inserted] of edits) bytes.splice(at, removed, ...inserted);
  return Buffer.from(bytes);
});

test("any change to a checkpoint is refused", async (t) => {
  const path = join(scratchFolder(t), "mutant");
  const property = fc.asyncProperty(
    mutant.filter((bytes) => !bytes.equals(sample)),
    async (bytes) => {
      writeFileSync(path, bytes);
      await t.throwsAsync(loadCheckpoint(path, fingerprint), { instanceOf: InputError });
    },
  );
  await fc.assert(property, settings);
});

test("a change under a fitting checksum is refused or gives well-formed factors", async (t) => {
  const path = join(scratchFolder(t), "mutant");
  const property = fc.asyncProperty(mutant, async (bytes) => {
    writeFileSync(path, resealed(bytes));
    const outcome = await loadCheckpoint(path, fingerprint).catch((error) => error);
    if (outcome instanceof Error) t.true(outcome instanceof InputError, outcome.stack);
    else {
      const { V, W } = outcome.factors;
      t.is(V.shape[1], W.shape[1]);
      t.true([...V.data, ...W.data].every(Number.isFinite));
    }
  });
  await fc.assert(property, settings);
});
