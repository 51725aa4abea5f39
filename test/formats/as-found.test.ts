// Folders as people have them: packed, nested, named after a model, or holding half of a matrix.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import test from "ava";
import { create } from "tar";
import yazl from "yazl";
import { InputError, LimitError, readProblem, writeProblem } from "../../src/index.js";
import { scratchFolder } from "../support/cli.js";
import { asZip, fiftyGigabytes } from "./builders.js";
import { fixture, plain, SAMPLE, scratchFile } from "./sample.js";

const filesOf = (folder, rename = (name) => name) =>
  Object.fromEntries(
    readdirSync(fixture(folder)).map((name) => [rename(name), readFileSync(join(fixture(folder), name))]),
  );

function folderWith(t, files) {
  const folder = scratchFolder(t);
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

function zipOf(files) {
  const zip = new yazl.ZipFile();
  for (const [name, bytes] of Object.entries(files)) zip.addBuffer(Buffer.from(bytes), name);
  zip.end();
  return buffer(zip.outputStream);
}

const tarOf = (t, files) => create({ cwd: folderWith(t, files) }, ["."]).concat();
const PACKINGS = {
  folder: folderWith,
  zip: async (t, files) => scratchFile(t, "P.ZIP", await zipOf(files)),
  tar: async (t, files) => scratchFile(t, "p.tar", await tarOf(t, files)),
  "tar.gz": async (t, files) => scratchFile(t, "p.tgz", gzipSync(await tarOf(t, files))),
};
const CLUTTER = { "README.txt": "Hello", "__MACOSX/a/._K0.mtx": "?", "a/._K9.mtx": "?", "run.m": "x = 1" };
const deep = `a/${"long name ".repeat(12)}é`;

for (const [packing, pack] of Object.entries(PACKINGS)) {
  test(`reads a ${packing}, flat or nested, and names a bad file within it`, async (t) => {
    for (const files of [
      filesOf("scipy-mtx"),
      filesOf("scipy-numpy"),
      { ...filesOf("scipy-mtx", (name) => `${deep}/${name.toUpperCase()}`), ...CLUTTER },
    ]) {
      t.deepEqual(plain(await readProblem(await pack(t, files))), SAMPLE);
    }
    const path = await pack(t, { ...filesOf("scipy-mtx", (name) => `a/${name}`), "a/K1.mtx": "nonsense" });
    const { message } = await t.throwsAsync(readProblem(path), { instanceOf: InputError });
    t.true(message.startsWith(join(path, "a/K1.mtx")), message);
    const two = await pack(t, { "a/f.mtx": "", "b/f.mtx": "" });
    await t.throwsAsync(readProblem(two), { message: /several folders \(a, b\); give one/ });
  });
}

test.serial("a damaged or swollen archive is refused, and nothing unpacked is left", async (t) => {
  const files = filesOf("scipy-mtx");
  const tar = await tarOf(t, files);
  const cases = [
    [(await zipOf(files)).subarray(0, -30), /cut short/],
    [gzipSync(tar).subarray(0, -30), /cut short/],
    [tar.subarray(0, 1100), /cut short/],
    [gzipSync(files["K0.mtx"]), /is gzipped/],
    [asZip("K0.mtx", fiftyGigabytes("", " "), 5e10), /past the limit/, LimitError],
  ].map(([bytes, ...rest]) => [scratchFile(t, "p", bytes), ...rest]);
  const whole = scratchFile(t, "p", tar);
  const [earlier, temporary] = [process.env.TMPDIR, scratchFolder(t)];
  process.env.TMPDIR = temporary;
  try {
    for (const [path, message, instanceOf = InputError] of cases)
      await t.throwsAsync(readProblem(path), { instanceOf, message });
    await readProblem(whole);
  } finally {
    if (earlier === undefined) delete process.env.TMPDIR;
    else process.env.TMPDIR = earlier;
  }
  t.deepEqual(readdirSync(temporary), []);
});

test("reads a model named as in the Oberwolfach collection, by its long names or its short ones", async (t) => {
  const { "K0.mtx": A, "K1.mtx": E, "f.mtx": B } = filesOf("scipy-mtx");
  const windows = Buffer.from(`\ufeff${E}`.replaceAll("\n", "\r\n"), "utf16le");
  const files = { "rod.A": A, "ROD.e": windows, "rod.B.gz": gzipSync(B), "rod.C.names": "top", "rod.m": "x = 1" };
  const expected = { K: SAMPLE.K.slice(0, 2), G: [SAMPLE.K[1], SAMPLE.K[0]], f: SAMPLE.f, g: SAMPLE.f };
  const equation = "A*X*E' + E*X*A' = B*B'";
  const long = equation.replace(/[ABE]/g, "rod.$&");
  for (const path of [folderWith(t, files), await PACKINGS["tar.gz"](t, files)]) {
    for (const options of [{ equation }, { equation: long }, { names: { K: "A:E", G: "E:A", f: "rod.B", g: "B" } }])
      t.deepEqual(plain(await readProblem(path, options)), expected);
  }
  await t.throwsAsync(readProblem(folderWith(t, { ...files, "rod.A": "" }), { equation }), {
    message: /rod.A is empty/,
  });
  const two = folderWith(t, { ...files, "beam.A": A });
  t.deepEqual(plain(await readProblem(two, { equation: long })), expected);
  await t.throwsAsync(readProblem(two, { equation }), { message: /no A:.*beam.A \(4 × 4\), rod.A \(4 × 4\)/s });
});

test("a general matrix that is one triangle draws a warning, and is mirrored on request", async (t) => {
  const general = (entries) => `%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 4\n2 2 5\n${entries}\n`;
  const column = "%%MatrixMarket matrix array real general\n2 1\n1\n2\n";
  const folder = folderWith(t, {
    "K0.mtx": general("2 1 3"),
    "G0.mtx": general("1 2 -1"),
    "f.mtx": column,
    "g.mtx": column,
  });
  const read = async (options, path = folder) => {
    const warnings = [];
    const { K, G } = plain(await readProblem(path, { ...options, onWarning: (text) => warnings.push(text) }));
    return { K: K[0].flat(), G: G[0].flat(), warnings };
  };
  const [K, G] = [
    [4, 0, 3, 5],
    [4, -1, 0, 5],
  ];
  for (const base of [{}, { equation: "K0*X*G0' = f*g'" }]) {
    const { warnings, ...untouched } = await read(base);
    t.deepEqual(untouched, { K, G });
    t.regex(
      warnings.join("\n"),
      /^[^\n]*K0, G0 are "general" but have entries in one triangle only.*--mirror K0,G0[^\n]*$/,
    );
    t.deepEqual(await read({ ...base, mirror: true }), { K: K.with(1, 3), G: G.with(2, -1), warnings: [] });
    t.deepEqual(await read({ ...base, mirror: ["K"] }), { K: K.with(1, 3), G, warnings: [] });
    await t.throwsAsync(read({ ...base, mirror: ["M"] }), { instanceOf: InputError, message: /Cannot mirror M/ });
  }
  const exported = join(scratchFolder(t), "exported");
  await writeProblem(exported, await readProblem(folder, { onWarning: () => {} }));
  t.deepEqual(await read({}, exported), { K, G, warnings: [] });
});
