// The loops over the terms, against sums that are written out entry by entry.
import test from "ava";
import fc from "fast-check";
import { matrixOf } from "../../src/kernels/matrix.js";
import { loadAddon } from "../../src/kernels/native.js";
import { nativeTermLoops } from "../../src/kernels/terms/native.js";
import { portableTermLoops } from "../../src/kernels/terms/portable.js";
import { awkward, Operands, placeOf } from "./operands.js";

const addon = loadAddon();
const native = nativeTermLoops(addon);
const BACKENDS = {
  portable: portableTermLoops,
  ...Object.fromEntries(addon.instructionSets.map((name) => [name, nativeTermLoops(addon, name)])),
};

const entry = (matrix, row, column) => matrix.data[placeOf(matrix, row, column)];
const whole = { mayPick: false };
const inDouble = { mayPick: false, Reals: Float64Array };

function randomSide(make, size) {
  const [groups, precise] = [[], []];
  let terms = 0;
  for (let left = 1 + make.below(4); left > 0; left--) {
    const rows = make.below(2)
      ? make
          .shuffled(size)
          .slice(0, make.below(size + 1))
          .sort()
      : undefined;
    const { pointers, indices, values } = make.terms(rows?.length ?? size, size, make.below(2) ? 1 : 2 + make.below(7));
    const [transposedValues, ...exact] = [whole, inDouble, inDouble].map((how) =>
      make.matrix(values.rows, values.columns, how),
    );
    groups.push({ firstTerm: terms, rows, pointers, indices, values, transposedValues });
    precise.push({ ...groups.at(-1), values: exact[0], transposedValues: exact[1] });
    terms += values.columns;
  }
  return { side: { groups }, preciseSide: { groups: precise }, terms };
}

/** The precise operands are unrelated to the rounded ones, so that a column taken from the wrong one shows. */
function randomProducts(make, width, { mayCut }) {
  const size = 1 + make.below(make.below(8) ? 40 : 700);
  const { side, preciseSide, terms } = randomSide(make, size);
  const span = (count) => {
    const [from, to] = make.below(2)
      ? [0, count]
      : [make.below(count + 1), make.below(count + 1)].sort((a, b) => a - b);
    return { from, to };
  };
  const products = { side, x: make.matrix(size, width, whole), rows: span(size), terms: span(terms) };
  if (make.below(2)) products.precise = { side: preciseSide, x: make.matrix(size, make.below(width + 1), inDouble) };
  if (make.below(2)) {
    const choices = [];
    for (let term = 0, columns = { from: 0, to: width }; term < terms; term++) {
      if (mayCut && make.below(2)) columns = span(width);
      choices.push(columns.from, columns.to, make.below(3) / 4);
    }
    const rowSquares = make.below(3) ? matrixOf(size, 1, make.reals(size).map(Math.abs)) : undefined;
    products.screen = { choices: matrixOf(terms, 3, Float64Array.from(choices)), rowSquares };
  } else products.transposed = make.below(2) === 0;
  return { products, terms };
}

/** Calls `use` with each entry of each `M_i x` that is to be made. */
function forEachImage({ side, x, rows, terms, transposed, screen, precise }, use) {
  for (const [place, group] of side.groups.entries()) {
    const { pointers, indices, firstTerm } = group;
    const isSparse = firstTerm > 0 && group.values.columns === 1 && group.values.rows <= 4 * (pointers.length - 1);
    for (
      let term = Math.max(firstTerm, terms.from);
      term < Math.min(terms.to, firstTerm + group.values.columns);
      term++
    ) {
      const [from, to, least] = screen ? screen.choices.data.subarray(3 * term) : [0, x.columns];
      for (let line = 0; line + 1 < pointers.length; line++) {
        const row = group.rows?.[line] ?? line;
        const sumOver = (part) => {
          let sum = 0;
          for (let at = pointers[line]; at < pointers[line + 1]; at++) sum += part(at, indices[at]);
          return sum;
        };
        const square = (at, index) => entry(group.values, at, 0) ** 2 * screen.rowSquares.data[index];
        if (row < rows.from || row >= rows.to || (screen?.rowSquares && isSparse && sumOver(square) < least)) continue;
        for (let column = from; column < to; column++) {
          const operand = column < (precise?.x.columns ?? 0) ? precise : { side, x };
          const values = operand.side.groups[place][transposed ? "transposedValues" : "values"];
          use(
            term,
            row,
            column,
            sumOver((at, index) => entry(values, at, term - firstTerm) * entry(operand.x, index, column)),
          );
        }
      }
    }
  }
}

function addRow(sum, scale, matrix, row) {
  for (let at = 0; at < sum.length; at++) sum[at] += scale * entry(matrix, row, at);
}

/** Each makes an output, a way to fill it, and what one entry of a product adds to it. */
const CASES = {
  apply(make, width, other) {
    const { products, terms } = randomProducts(make, width, { mayCut: true });
    const depth = width + make.below(3);
    const stacked = make.matrix(terms * depth - (depth - width), other, whole);
    return {
      products,
      out: make.matrix(products.x.rows, other, whole),
      run: (loops, out) => loops.apply(out, products, stacked, depth, -0.5),
      add: (sums, term, row, column, image) => addRow(sums[row], -0.5 * image, stacked, term * depth + column),
    };
  },
  project(make, width, other) {
    const upper = make.below(3) === 0;
    const { products, terms } = randomProducts(make, width, { mayCut: !upper });
    const q = make.matrix(products.x.rows, upper ? width : other, whole);
    return {
      products,
      out: make.matrix(terms * width, q.columns, whole),
      run: (loops, out) => loops.project(out, products, q, upper),
      add: (sums, term, row, column, image) => addRow(sums[term * width + column], image, q, row),
      isDefined: (row, column) => !upper || column >= row % width,
    };
  },
  addSquares(make, width) {
    const { products, terms } = randomProducts(make, width, { mayCut: true });
    return {
      products,
      out: make.matrix(terms, width, whole),
      run: (loops, out) => loops.addSquares(out, products),
      add(sums, term, _, column, image) {
        sums[term][column] += image ** 2;
      },
    };
  },
};

for (const [name, makeCase] of Object.entries(CASES)) {
  for (const [Reals, tolerance] of [
    [Float64Array, 1e-11],
    [Float32Array, 1e-3],
  ]) {
    test(`${name} in a ${Reals.name} is the sum of its products, on ${Object.keys(BACKENDS).join(", ")}`, (t) => {
      const property = fc.property(awkward, fc.integer({ min: 0, max: 19 }), fc.nat(), (width, other, seed) => {
        const { products, out, run, add, isDefined = () => true } = makeCase(new Operands(seed, Reals), width, other);
        const expected = Float64Array.from(out.data);
        const sums = Array.from({ length: out.rows }, (_, row) =>
          expected.subarray(placeOf(out, row, 0), placeOf(out, row, out.columns)),
        );
        forEachImage(products, (term, row, column, image) => add(sums, term, row, column, image));
        for (const [row, sum] of sums.entries())
          sum.set(sum.map((value, at) => (isDefined(row, at) ? value : Number.NaN)));
        const counts = Object.values(BACKENDS).map((loops) => {
          const data = out.data.slice();
          const flops = run(loops, { ...out, data });
          const isClose = (wanted, at) =>
            Number.isNaN(wanted) || Math.abs(data[at] - wanted) <= tolerance * (1 + Math.abs(wanted));
          return expected.every(isClose) ? flops : Number.NaN;
        });
        return counts.every((count) => !Number.isNaN(count) && (out.columns === 0 || count === counts[0]));
      });
      t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 50 }));
    });
  }
}

test("columns are chosen as worked out by hand", (t) => {
  // The bands of the second term have the squared sizes 8, 32 and 1. Those of the third are four times as large.
  const byBand = (...bands) => bands.flatMap((square, band) => new Array(band < 2 ? 8 : 1).fill(square));
  const sizes = {
    strengths: Float64Array.of(1, 1, 2),
    columnSquares: matrixOf(1, 17, Float32Array.from(byBand(1, 2, 1))),
    smallSquares: matrixOf(3, 17, Float32Array.from([0, 1, 2].flatMap(() => byBand(1, 2, 1)))),
  };
  for (const loops of [native, portableTermLoops]) {
    const chosenFor = (allowed) => {
      const choices = matrixOf(3, 3);
      loops.chooseColumns(choices, sizes, allowed, 6);
      return [...choices.data];
    };
    t.deepEqual(chosenFor(0.5), [0, 17, 0, 0, 17, 3, 0, 17, 3]);
    t.deepEqual(chosenFor(12), [0, 17, 0, 0, 16, 3, 0, 16, 3]);
    t.deepEqual(chosenFor(13), [0, 17, 0, 8, 16, 3, 0, 16, 3]);
    const [, end, , from, to, least] = chosenFor(1000);
    t.deepEqual([end, to - from, least], [17, 0, 0]);
  }
});

test("both backends choose the same columns", (t) => {
  const property = fc.property(awkward, fc.nat(), (columns, seed) => {
    const make = new Operands(seed, seed % 2 ? Float32Array : Float64Array);
    const terms = 1 + make.below(9);
    const [columnSquares, smallSquares] = [1, terms].map((rows) => make.matrix(rows, columns, whole));
    for (const { data } of [columnSquares, smallSquares]) data.set(data.map((value) => value ** 4));
    const sizes = { strengths: make.reals(terms, Float64Array), columnSquares, smallSquares };
    const allowed = make.random.uniform();
    const [ours, theirs] = [native, portableTermLoops].map((loops) => {
      const choices = matrixOf(terms, 3);
      loops.chooseColumns(choices, sizes, allowed, 1);
      return choices.data;
    });
    return ours.every((value, at) => value === theirs[at]);
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 100 }));
});

test("the native loops refuse whatever does not fit", (t) => {
  const ints = (...values) => Int32Array.from(values);
  const single = (rows, columns) => matrixOf(rows, columns, new Float32Array(rows * columns));
  const groupWith = (changes) => {
    const { values = matrixOf(2, 1) } = changes;
    const pattern = { rows: ints(0, 2), pointers: ints(0, 1, 2), indices: ints(2, 0) };
    return { firstTerm: 1, ...pattern, values, transposedValues: values, ...changes };
  };
  const choices = matrixOf(2, 3, Float64Array.of(0, 2, 0, 0, 2, 0));
  const run = ({ group = {}, out = matrixOf(3, 2), stacked = matrixOf(4, 2), ...changes }) => {
    const spans = { rows: { from: 0, to: 3 }, terms: { from: 0, to: 2 } };
    const products = { side: { groups: [groupWith(group)] }, x: matrixOf(3, 2), ...spans, ...changes };
    return [() => native.apply(out, products, stacked, 2, 1), () => native.project(stacked, products, out, false)];
  };
  const screened = { screen: { choices, rowSquares: matrixOf(3, 1) } };
  const preciseWith = (group, x = matrixOf(3, 1)) => ({ precise: { side: { groups: [groupWith(group)] }, x } });
  for (const call of [{}, screened, preciseWith({})].flatMap(run)) t.notThrows(call);
  const groupFaults = [
    { pointers: ints(0, 2, 1) },
    { pointers: ints(-1, 1, 2) },
    { pointers: ints(0, 1, 3) },
    { pointers: ints(0, 2) },
    { indices: ints(3, 0) },
    { indices: ints(-1, 0) },
    { values: matrixOf(1, 1) },
    { values: single(2, 1) },
    { transposedValues: matrixOf(1, 1) },
  ];
  const misfits = [
    ...groupFaults.flatMap((group) => [{ group }, { group, ...screened }]),
    { group: { rows: ints(7, 1) } },
    { rows: { from: 0, to: 4 } },
    { rows: { from: 2, to: 1 } },
    { terms: { from: 0, to: 3 } },
    { x: matrixOf(2, 2) },
    { x: single(3, 2) },
    { out: matrixOf(3, 3) },
    { stacked: matrixOf(3, 2) },
    { stacked: single(4, 2) },
    { screen: { choices: matrixOf(1, 3) } },
    { screen: { choices, rowSquares: matrixOf(2, 1) } },
    preciseWith({}, matrixOf(3, 3)),
    preciseWith({}, single(3, 1)),
    preciseWith({ values: matrixOf(1, 1) }),
    preciseWith({ values: single(2, 1) }),
  ];
  for (const [at, misfit] of misfits.entries())
    for (const call of run(misfit)) t.throws(call, { instanceOf: RangeError }, `misfit ${at}`);
});
