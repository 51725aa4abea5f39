// Random equations are written out as text and evaluated with plain dense algebra, which shares no code with ours.
import test from "ava";
import fc from "fast-check";
import { csrFromDense, InputError, problemFrom } from "../../src/index.js";
import { Random } from "../../src/support/random.js";
import { dense, plain } from "./sample.js";

const RUNS = 5 * Number(process.env.FUZZ_RUNS ?? 100);
const SEED = Number(process.env.FUZZ_SEED ?? 1);

const grid = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
const times = (a, b) => grid(a.length, b[0].length, (i, j) => a[i].reduce((sum, x, k) => sum + x * b[k][j], 0));
const plus = (a, b, sign = 1) => a.map((row, i) => row.map((x, j) => x + sign * b[i][j]));
const flip = (a) => grid(a[0].length, a.length, (i, j) => a[j][i]);
const scale = (a, factor) => a.map((row) => row.map((x) => factor * x));
const largest = (a) => Math.max(...a.flat().map(Math.abs));

/** The text of an equation, its matrices, a value for the unknown, and the left side minus the right at that value. */
function randomEquation(seed) {
  const random = new Random(seed);
  const below = (count) => Math.floor(count * random.uniform());
  const pick = (...choices) => choices[below(choices.length)];
  const values = (rows, columns) => grid(rows, columns, () => (below(4) === 0 ? 0 : 2 * random.uniform() - 1));
  const [rows, columns, unknown] = [1 + below(5), 1 + below(5), pick("X", "U")];
  const X = values(rows, columns);
  const matrices = { sys: {}, N: [] };
  let count = 0;

  const given = (m, n) => {
    const value = values(m, n);
    const held = pick(dense, csrFromDense, (same) => same)(value);
    const name = `A${count++}`;
    const place = below(5);
    if (place === 0) return { value, text: pick(`N{${matrices.N.push(held)}}`, `N[${matrices.N.length - 1}]`) };
    (place === 1 ? matrices.sys : matrices)[name] = held;
    return { value, text: place === 1 ? `sys.${name}` : name };
  };
  const by = () => pick("*", " * ", " @ ");
  const transposed = ({ text, value }) => ({ text: `(${text})${pick("'", ".T", ".'")}`, value: flip(value) });
  const product = (a, b) => ({ text: a.text + by() + b.text, value: times(a.value, b.value) });
  const sum = (a, b, sign = pick(1, -1)) => ({
    text: `${a.text} ${sign > 0 ? "+" : "-"} ${b.text}`,
    value: plus(a.value, b.value, sign),
  });
  const bracketed = (a) => ({ ...a, text: `(${a.text})` });
  const scaled = ({ text, value }) => {
    const [written, factor] = pick(["2", 2], [".5", 0.5], ["-1.5e-1", -0.15], ["(1 - 4)", -3]);
    return pick(
      { text: written + by() + text, value: scale(value, factor) },
      { text: text + by() + written, value: scale(value, factor) },
      { text: `${text}/${written}`, value: scale(value, 1 / factor) },
      { text: `-${text}`, value: scale(value, -1) },
    );
  };
  const constant = (m, n, depth) => {
    const inner = 1 + below(6);
    const identity = { text: "I", value: grid(m, m, (i, j) => Number(i === j)) };
    if (depth === 0) return given(m, n);
    return pick(
      () => given(m, n),
      () => ((a) => ({ text: a.text + pick("'", ".T"), value: flip(a.value) }))(given(n, m)),
      () => transposed(constant(n, m, depth - 1)),
      () => product(constant(m, inner, depth - 1), constant(inner, n, depth - 1)),
      () => bracketed(sum(constant(m, n, depth - 1), constant(m, n, depth - 1))),
      () => (m === n && m > 1 ? bracketed(sum(scaled(identity), constant(m, n, depth - 1))) : given(m, n)),
      () => scaled(constant(m, n, depth - 1)),
    )();
  };
  const linear = (depth) => {
    if (depth === 0) return { text: unknown, value: X };
    return pick(
      () => product(constant(rows, rows, depth - 1), linear(depth - 1)),
      () => product(linear(depth - 1), constant(columns, columns, depth - 1)),
      () => bracketed(sum(linear(depth - 1), linear(depth - 1))),
      () => bracketed(sum(constant(rows, columns, depth - 1), linear(depth - 1))),
      () => transposed(product(constant(columns, columns, depth - 1), transposed(linear(depth - 1)))),
      () => scaled(linear(depth - 1)),
    )();
  };

  const left = sum(linear(below(4)), below(2) ? linear(below(4)) : constant(rows, columns, below(4)));
  // A matrix that stands alone fixes the size of the unknown, and makes the equation inhomogeneous.
  const fixed = sum(given(rows, columns), constant(rows, columns, below(4)));
  const right = below(2) ? fixed : sum(fixed, linear(below(3)));
  return { text: `${left.text} = ${right.text}`, matrices, X, expected: plus(left.value, right.value, -1) };
}

test("random equations agree with dense algebra", (t) => {
  const property = fc.property(fc.noBias(fc.nat()), (seed) => {
    const { text, matrices, X, expected } = randomEquation(seed);
    const { K, G, f, g } = plain(problemFrom(text, matrices));
    const found = K.reduce((sum, Ki, i) => plus(sum, times(times(Ki, X), flip(G[i]))), scale(times(f, flip(g)), -1));
    const error = largest(plus(found, expected, -1));
    if (!(error <= 1e-11 * (1 + largest(expected)))) throw new Error(`${text} is off by ${error}`);
  });
  t.notThrows(() => fc.assert(property, { seed: SEED, numRuns: RUNS, includeErrorInReport: true }));
});

const PIECES = [
  ..."()'*@/+-=.{}[]XUIT01 \n\\^;,\"`$é\0",
  "1e999",
  "1e200*1e200*",
  ".T",
  "sys",
  "N",
  "constructor",
  "__proto__",
];
const edit = fc.record({ place: fc.noBias(fc.nat()), removed: fc.nat(3), added: fc.constantFrom("", ...PIECES) });

test("mutated equations give a sound problem, or a mark under a place", (t) => {
  const outcomes = { posed: 0, refused: 0 };
  const property = fc.property(fc.noBias(fc.nat()), fc.array(edit, { minLength: 1, maxLength: 3 }), (seed, edits) => {
    const { text, matrices } = randomEquation(seed);
    const mutant = edits.reduce((soFar, { place, removed, added }) => {
      const at = place % (soFar.length + 1);
      return soFar.slice(0, at) + added + soFar.slice(at + removed);
    }, text);
    try {
      const { K, G, f, g } = problemFrom(mutant, matrices);
      const fits = (terms, vectors) =>
        terms.every(
          ({ rows, columns, values }) => rows === columns && rows === vectors.shape[0] && values.every(Number.isFinite),
        );
      if (!(fits(K, f) && fits(G, g) && f.shape[1] === g.shape[1])) throw new Error(`${mutant} got through`);
      outcomes.posed++;
    } catch (error) {
      if (!(error instanceof InputError && /^ +\^+$/m.test(error.message))) throw error;
      outcomes.refused++;
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 2 * RUNS, includeErrorInReport: true });
  t.true(outcomes.posed > 0 && outcomes.refused > 0, JSON.stringify(outcomes));
});
