import test from "ava";
import fc from "fast-check";
import { scanDecimal } from "../../src/formats/matrix-market/decimal.js";

const RUNS = { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 200) * 50 };

function scan(text) {
  const target = new Float64Array(1);
  return scanDecimal(Buffer.from(`${text}\n`), 0, target, 0) === text.length ? target[0] : undefined;
}

const agrees = (text) => Object.is(scan(text), Number(text));
const anyDouble = fc.bigInt(0n, 0x7fefffffffffffffn).map((bits) => new Float64Array(BigUint64Array.of(bits).buffer)[0]);

test("doubles printed with any number of digits round as Number does", (t) => {
  const printed = fc.property(anyDouble, fc.nat(35), (x, digits) => agrees(x.toExponential(digits)) && agrees(`${-x}`));
  t.notThrows(() => fc.assert(printed, RUNS));
});

test("numbers on and next to a tie round as Number does", (t) => {
  const halfway = fc.tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.integer({ min: -18, max: 44 }), fc.bigInt(-1n, 1n));
  const nearTie = fc.property(halfway, ([mantissa, shift, nudge]) => {
    const tie = (2n * mantissa + 1n) * (shift < 0 ? 5n : 2n) ** BigInt(Math.abs(shift));
    return agrees(`${tie + nudge}e${Math.min(shift, 0)}`);
  });
  t.notThrows(() => fc.assert(nearTie, RUNS));
});

test("the known hard cases", (t) => {
  const hard =
    "9007199254740993 1e23 8.41e21 2.2250738585072011e-308 4.9e-324 2e-324 1.7976931348623157e308 -0 0e999 .5 5.";
  for (const text of [...hard.split(" "), `0.${"0".repeat(400)}1e401`]) t.is(scan(text), Number(text), text);
});

test("Fortran's exponents", (t) => {
  t.deepEqual(["1.5D+02", "-1.5d-2", "0.25-100", "0.25+100"].map(scan), [150, -0.015, 0.25e-100, 0.25e100]);
});

test("what is not a whole number token is not taken for one", (t) => {
  for (const text of ["-", ".", "e5", "1e", "1e+", "1.2.3", "1-2", "1.5-20", "0x10", "1,5"])
    t.is(scan(text), undefined, text);
});
