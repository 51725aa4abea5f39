import test from "ava";
import fc from "fast-check";
import { Entries } from "../../src/formats/matrix-market/entries.js";
import { Lines } from "../../src/formats/matrix-market/lines.js";
import { plainLineReader } from "../../src/formats/matrix-market/plain-lines.js";
import { csrFromTriplets } from "../../src/linalg/csr.js";
import { Random } from "../../src/support/random.js";

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) * 25 };
const HEADER = { vector: false, coordinate: true, field: "real", mirror: 0, rows: 90, columns: 1000, entries: 1 };

/** What the native loop makes of one line, which lies at the very end of its array; undefined if it passes. */
function readNatively(header, line) {
  const indices = () => new Int32Array(header.coordinate ? 1 : 0);
  const room = { rowIndices: indices(), columnIndices: indices(), values: new Float64Array(1) };
  const { entries, bytes } = plainLineReader(header)(new Uint8Array(Buffer.from(line, "latin1")), room);
  return entries === 0 ? undefined : { ...room, bytes };
}

/** `Entries` has no room before its first entry, so that one is never read natively. */
function readPortably(header, line) {
  const lines = new Lines("file");
  const entries = new Entries(header, lines, 1);
  lines.load(Buffer.from(line, "latin1"));
  entries.readBlock();
  return entries.finish();
}

const numberIn = (text) => readNatively({ ...HEADER, coordinate: false }, `${text}\n`)?.values[0];
const isRightOrLeft = (text) => [undefined, Number(text)].some((value) => Object.is(numberIn(text), value));

test("numbers of any length round as Number does, and nearly all are taken", (t) => {
  const random = new Random(1);
  let taken = 0;
  for (let run = 0; run < RUNS.numRuns; run++) {
    const value = (random.uniform() - random.uniform() / 3) * 10 ** (400 * random.uniform() - 200);
    const text = run % 2 ? value.toExponential(run % 31) : String(value);
    if (!isRightOrLeft(text)) t.fail(text);
    if (numberIn(text) !== undefined) taken++;
  }
  t.true(taken > 0.99 * RUNS.numRuns, `${taken}`);
  const edges = ["-0", "0e99", ".5", "5.", "+1E+2", "9007199254740991.9", `0.${"0".repeat(30)}7`, "9".repeat(40)];
  t.deepEqual(edges.map(numberIn), edges.map(Number));
  for (let power = -260; power <= 260; power++)
    t.true(["1", "9999999999999999999"].every((digits) => isRightOrLeft(`${digits}e${power}`)));
});

test("numbers on and next to a tie are rounded rightly or left", (t) => {
  const halfway = fc.tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.integer({ min: -18, max: 44 }), fc.bigInt(-9n, 9n));
  const nearTie = fc.property(halfway, ([mantissa, shift, nudge]) => {
    const tie = (2n * mantissa + 1n) * (shift < 0 ? 5n : 2n) ** BigInt(Math.abs(shift));
    return isRightOrLeft(`${tie + nudge}e${Math.min(shift, 0)}`);
  });
  t.notThrows(() => fc.assert(nearTie, RUNS));
});

test("a mutated line that the native loop takes means the same to the portable reader", (t) => {
  const samples = [
    [HEADER, " 12\t345 -1.234567890123456789D-12 \r\n"],
    [{ ...HEADER, field: "integer" }, "90 1000 -77\r"],
    [{ ...HEADER, field: "pattern" }, "1 1\n"],
    [{ ...HEADER, coordinate: false, rows: 1, columns: 1 }, "0.25e1\n"],
  ];
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom("", "0000000000", ..."0019 \t.eD+-%,:/\xb5\xff"));
  const property = fc.property(
    fc.constantFrom(...samples),
    fc.array(edit, { maxLength: 3 }),
    ([header, sample], edits) => {
      const [, body, end] = /^([^\r\n]*)(.*)$/s.exec(sample);
      const mutate = (text, [at, cut, put]) =>
        text.slice(0, at % (text.length + 1)) + put + text.slice((at % (text.length + 1)) + cut);
      const line = edits.reduce(mutate, body) + end;
      const native = readNatively(header, line);
      if (native === undefined) return edits.length > 0;
      const portable = readPortably(header, line);
      const lists = header.coordinate ? ["rowIndices", "columnIndices", "values"] : ["values"];
      return native.bytes === line.length && lists.every((list) => Object.is(native[list][0], portable[list][0]));
    },
  );
  t.notThrows(() => fc.assert(property, RUNS));
});

test("text that does not end a line is refused", (t) => {
  for (const text of ["", "1 1 1"]) t.throws(() => readNatively(HEADER, text), { message: /does not end a line/ });
});

test("long typed triplets give the same matrix, and the same errors, as plain ones", (t) => {
  const random = new Random(2);
  const count = 24_000;
  const listOf = (valueAt) => Array.from({ length: count }, (_, at) => valueAt(at));
  const below = (end) => listOf(() => random.word() % end);
  const typed = ({ rowIndices, columnIndices, values, ...sizes }) => ({
    ...sizes,
    rowIndices: Int32Array.from(rowIndices),
    columnIndices: Int32Array.from(columnIndices),
    values: Float64Array.from(values),
  });
  const values = listOf(() => random.uniform());
  const cases = [
    {
      rows: 301,
      columns: 80,
      rowIndices: listOf((at) => at % 300),
      columnIndices: listOf((at) => Math.floor(at / 300)),
    },
    { rows: 9000, columns: 7, rowIndices: below(9000), columnIndices: below(7) },
    { rows: 50, columns: 900, rowIndices: below(50), columnIndices: below(900) },
  ].map((pattern) => ({ ...pattern, values }));
  for (const triplets of cases) t.deepEqual(csrFromTriplets(typed(triplets)), csrFromTriplets(triplets));
  for (const [list, value] of [
    ["rowIndices", 50],
    ["rowIndices", -1],
    ["columnIndices", 900],
    ["values", Number.NaN],
  ]) {
    const spoiled = typed(cases[2]);
    spoiled[list][777] = value;
    t.throws(() => csrFromTriplets(spoiled), { message: new RegExp(`${list}\\[777\\] is ${value}`) });
  }
});
