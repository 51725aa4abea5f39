import test from "ava";
import { loadAddon } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { portablePreparation as portable } from "../../src/kernels/portable-preparation.js";
import { Operands } from "./operands.js";

const native = nativePreparation(loadAddon());

/** Small whole numbers, zeros among them, so that every sum is exact. */
function sparse(make, rows, columns) {
  const { pointers: rowPointers, indices: columnIndices } = make.terms(rows, columns, 1);
  return { rowPointers, columnIndices, values: Float64Array.from(columnIndices, () => make.below(5) - 2) };
}

function dense({ rowPointers, columnIndices, values }, columns) {
  return Array.from({ length: rowPointers.length - 1 }, (_, row) => {
    const line = new Array(columns).fill(0);
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) line[columnIndices[at]] += values[at];
    return line;
  });
}

function product(loops, a, b, columns) {
  const rows = a.rowPointers.length - 1;
  const rowPointers = new Int32Array(rows + 1);
  const withRoom = (entries) => {
    const out = { rowPointers, columnIndices: new Int32Array(entries), values: new Float64Array(entries) };
    loops.multiplySparse(out, a, b, columns, rows >> 1, rows);
    loops.multiplySparse(out, a, b, columns, 0, rows >> 1);
    return out;
  };
  withRoom(0);
  for (let row = 0; row < rows; row++) rowPointers[row + 1] += rowPointers[row];
  return withRoom(rowPointers[rows]);
}

test("a sparse product equals the dense one, with the same pattern on both backends", (t) => {
  for (let seed = 0; seed < 60; seed++) {
    const make = new Operands(seed, Float64Array);
    const [rows, depth, columns] = [make.below(20), make.below(20), make.below(20)];
    const [a, b] = [sparse(make, rows, depth), sparse(make, depth, columns)];
    const right = dense(b, columns);
    const expected = dense(a, depth).map((line) =>
      Array.from({ length: columns }, (_, column) => line.reduce((sum, x, at) => sum + x * right[at][column], 0)),
    );
    const [ours, theirs] = [native, portable].map((loops) => product(loops, a, b, columns));
    for (const result of [ours, theirs]) t.deepEqual(dense(result, columns), expected);
    t.deepEqual(ours.columnIndices, theirs.columnIndices);
  }
});

test("the native sparse product refuses whatever does not fit", (t) => {
  const ints = (...values) => Int32Array.from(values);
  const swap = (changes) => ({
    rowPointers: ints(0, 1, 2),
    columnIndices: ints(1, 0),
    values: Float64Array.of(1, 1),
    ...changes,
  });
  const run = ({ out, a, b, columns = 2, to = 2 }) =>
    native.multiplySparse(swap(out), swap(a), swap(b), columns, 0, to);
  t.notThrows(() => run({}));
  const faults = [{ rowPointers: ints(0, 1, 3) }, { rowPointers: ints(-1, 1, 2) }, { rowPointers: ints(0, 1) }];
  const misfits = [
    ...faults.flatMap((fault) => [{ out: fault }, { a: fault }, { b: fault }]),
    ...[ints(2, 0), ints(-1, 0)].flatMap((columnIndices) => [{ a: { columnIndices } }, { b: { columnIndices } }]),
    { out: { rowPointers: ints(0, 0, 2) } },
    { columns: 1 },
    { to: 3 },
  ];
  for (const misfit of misfits) t.throws(() => run(misfit), { instanceOf: RangeError });
});
