import { gzipSync } from "node:zlib";
import test from "ava";
import { InputError } from "../../src/index.js";
import { readRows, scratchFile } from "./sample.js";

/** A file from its banner's last words and its lines, with `|` for a line end. */
const file = (text) => `%%MatrixMarket ${text.replaceAll("|", "\n")}\n`;
const read = (t, contents) => readRows(scratchFile(t, "K0.mtx", contents));

const FORMS = {
  "matrix coordinate real general|2 3 3|2 3 1.5|1 1 2|2 3 .25": "[[2,0,0],[0,0,1.75]]",
  "matrix coordinate integer symmetric|2 2 2|1 1 3|2 1 -4": "[[3,-4],[-4,0]]",
  "matrix coordinate real symmetric|2 2 1|1 2 7": "[[0,7],[7,0]]",
  "matrix coordinate real symmetric|3 3 2|1 2 7|3 1 8": "[[0,7,8],[7,0,0],[8,0,0]]",
  "matrix coordinate double skew-symmetric|2 2 1|2 1 5": "[[0,-5],[5,0]]",
  "matrix coordinate pattern symmetric|2 2 2|2 1|2 2": "[[0,1],[1,1]]",
  "matrix coordinate real general|2 2 0": "[[0,0],[0,0]]",
  "matrix array real general|2 3|1|2|3|4|5|6": "[[1,3,5],[2,4,6]]",
  "matrix array integer symmetric|3 3|1|2|3|4|5|6": "[[1,2,3],[2,4,5],[3,5,6]]",
  "matrix array real skew-symmetric|3 3|1|2|3": "[[0,-1,-2],[1,0,-3],[2,3,0]]",
  "matrix array real general|3 1|1 2|3": "[[1],[2],[3]]",
  "matrix array real general|2 0": "[[],[]]",
  "vector array real general|2|8|9": "[[8],[9]]",
  "vector coordinate real general|3 2|3 1|3 2": "[[0],[0],[3]]",
};
for (const [text, rows] of Object.entries(FORMS)) {
  test(`reads ${text}`, async (t) => t.deepEqual(await read(t, file(text)), JSON.parse(rows)));
}

const CLEAN = file("matrix coordinate real general|% température|2 2 3|1 1 1.5e+00|2 1 -2.5e-01|2 2 3e2");
const HABITS = {
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  "bare CR": CLEAN.replaceAll("\n", "\r"),
  "no last line end": CLEAN.trimEnd(),
  "a DOS end mark": `${CLEAN}\x1a`,
  "a byte order mark": `\ufeff${CLEAN}`,
  "Latin-1": Buffer.from(CLEAN, "latin1"),
  "UTF-16LE": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
  "UTF-16BE": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
  "UTF-16 with no mark": Buffer.from(CLEAN, "utf16le"),
  capitals: CLEAN.toUpperCase(),
  "lower case": CLEAN.toLowerCase(),
  "blank lines and indents": `\n${CLEAN.replaceAll("\n", "  \n\n \t")}`,
  tabs: CLEAN.replaceAll(" ", "\t"),
  "D exponents": CLEAN.replace(/(\d)e/g, "$1D"),
  "indices as reals": CLEAN.replace("2 1 -", "2.000e+00 1.000e+00 -"),
  "comments among the entries": CLEAN.replace("e+00\n", "e+00 % first\n% more\n"),
  gzip: gzipSync(CLEAN),
  "gzipped UTF-16": gzipSync(Buffer.from(`\ufeff${CLEAN}`, "utf16le")),
};
for (const [habit, contents] of Object.entries(HABITS)) {
  test(`reads the same with ${habit}`, async (t) =>
    t.deepEqual((await read(t, contents)).flat(), [1.5, 0, -0.25, 300]));
}

const REFUSALS = {
  "matrix coordinate complex general|1 1 1|1 1 1 2": /line 1: the matrix is complex/,
  "matrix coordinate real": /line 1: the banner ends before its symmetry/,
  "matrix constructor real general": /line 1: unknown format "constructor"/,
  "matrix array pattern general|1 1": /line 1: an array cannot/,
  "vector array real symmetric|1|1": /line 1: a vector cannot be symmetric/,
  "matrix array real general|% only this": /line 2: the file is cut short/,
  "matrix array real general|2 2 4": /line 2: unexpected "4" after the sizes/,
  "matrix array real symmetric|2 3": /line 2: .* must be square/,
  "matrix array real general|2 2|1 2|3 4": /line 3: .* one value a line/,
  "matrix coordinate real general|-2 2 1": /line 2: the number of rows is negative/,
  "matrix coordinate real general|2 2 2|1 1 1||": /line 3: .* after 1 of 2 entries/,
  "matrix coordinate real general|2 2 1|1 1 1|2 2 1": /line 4: found "2 2 1" after the 1 entries/,
  "matrix coordinate real general|2 2 2|1 1|2 2 1": /line 3: the line ends before the value/,
  "matrix coordinate real general|2 2 1|1 1 1 0.5": /line 3: unexpected "0.5"/,
  "matrix coordinate real general|2 2 1|0 1 1": /line 3: the row index 0 is outside 1 to 2/,
  "matrix coordinate real general|2 2 1|1 4294967297 1": /line 3: the column index 4294967297 is outside/,
  "matrix coordinate real general|2 2 1|1.5 1 1": /line 3: .* not a whole number/,
  "matrix coordinate real general|2 2 1|1 1 1,5": /line 3: .* decimals with a point/,
  "matrix coordinate real general|2 2 1|1 1 1.5e-": /line 3: the value "1.5e-" is not a number/,
  "matrix coordinate real general|2 2 1|1 1 NaN": /line 3: the value "NaN" is not finite/,
  "matrix coordinate real general|2 2 1|1 1 1e999": /line 3: .* too large for a double/,
  "matrix coordinate integer general|2 2 1|1 1 1.5": /line 3: the banner says integer/,
  "matrix coordinate pattern general|2 2 1|1 1 3": /line 3: unexpected "3"/,
  "matrix coordinate real symmetric|2 2 3|1 1 1|2 1 5|1 2 5": /line 5: .* both \(2, 1\) and \(1, 2\)/,
};
for (const [text, message] of Object.entries(REFUSALS)) {
  test(`refuses ${text}`, async (t) => {
    const error = await t.throwsAsync(read(t, file(text)), { instanceOf: InputError, message });
    t.regex(error.message, /K0\.mtx, line/);
  });
}

test("refuses an empty file, one with no banner, and damaged gzip", async (t) => {
  await t.throwsAsync(read(t, ""), { instanceOf: InputError, message: /is empty/ });
  await t.throwsAsync(read(t, "1 1 1\n"), { instanceOf: InputError, message: /line 1: expected the banner/ });
  const packed = gzipSync(CLEAN);
  await t.throwsAsync(read(t, packed.subarray(0, -9)), { instanceOf: InputError, message: /K0.mtx is cut short/ });
  packed[packed.length - 6] ^= 1;
  await t.throwsAsync(read(t, packed), { instanceOf: InputError, message: /K0.mtx is damaged/ });
});

test("values and line numbers hold wherever a chunk ends", async (t) => {
  const values = Array.from({ length: 40_000 }, (_, at) => 10_000 + at);
  for (let shift = 0; shift < 7; shift++) {
    const text = file(`matrix array real general|%${" ".repeat(shift)}|40000 1|${values.join("|")}`).replaceAll(
      "\n",
      "\r\n",
    );
    t.is((await read(t, shift % 2 ? gzipSync(text) : text)).join(), values.join());
    await t.throwsAsync(read(t, `${text}1\r\n`), { message: /line 40004:/ });
  }
});
