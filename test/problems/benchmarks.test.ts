import test from "ava";
import fc from "fast-check";
import { BENCHMARK_NAMES, benchmarkProblem } from "../../src/problems/benchmarks.js";
import { resolveSize } from "../../src/problems/size.js";
import { InputError, LimitError } from "../../src/support/errors.js";
import { entriesOf, rowsOf, sparseRows } from "../support/direct.js";
import { assertClose } from "./close.js";

const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
const isSymmetric = (matrix) => sparseRows(matrix).every((row, i, all) => row.every((value, j) => value === all[j][i]));

test("the default size is the paper's", (t) => {
  const { K, G, f, g } = benchmarkProblem("exp1");
  t.deepEqual([K.length, G.length, f.length, g.length], [21, 21, 3969, 10626]);
});

test("every size gives matching shapes, one shared pattern and exact symmetry", (t) => {
  const size = fc.record({ level: fc.integer({ min: 1, max: 3 }), variables: fc.nat(5), degree: fc.nat(4) });
  const property = fc.property(fc.constantFrom(...BENCHMARK_NAMES), size, (name, { level, variables, degree }) => {
    const { K, G, f, g, mesh, basis } = benchmarkProblem(name, { level, variables, degree });
    const nodes = (2 ** level - 1) ** 2;
    const functions = factorial(variables + degree) / factorial(variables) / factorial(degree);
    t.deepEqual([K.length, G.length, f.length, g.length], [variables + 1, variables + 1, nodes, functions]);
    t.deepEqual([mesh.x.length * mesh.y.length, ...basis.multiIndices.shape], [nodes, functions, variables]);
    t.true(K.every((k) => k.rowPointers === K[0].rowPointers && k.columnIndices === K[0].columnIndices));
    t.true([...K.slice(1), ...G].every(isSymmetric));
    t.is(isSymmetric(K[0]), name !== "convection-diffusion" || level === 1);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a unit coefficient gives the known stencil of bilinear elements, with x running fastest", (t) => {
  const { K, f, mesh } = benchmarkProblem("convection-diffusion", { level: 2, variables: 0, degree: 0 });
  const diffusion = [-1, -1, -1, -1, 8, -1, -1, -1, -1].map((value) => (0.05 * value) / 3);
  const convection = [-1, -4, -1, 0, 0, 0, 1, 4, 1].map((value) => value / 4 / 12);
  assertClose(
    t,
    sparseRows(K[0])[4],
    diffusion.map((value, i) => value + convection[i]),
    1e-14,
  );
  assertClose(t, f, Array(9).fill(1 / 16), 1e-14);
  t.deepEqual([...mesh.x], [0.25, 0.5, 0.75]);
});

test("the basis is graded, with the earlier variables first", (t) => {
  const { basis } = benchmarkProblem("exp1", { level: 1, variables: 3, degree: 2 });
  const names = rowsOf(basis.multiIndices).map((row) => row.join(""));
  t.is(names.join(" "), "000 100 010 001 200 110 101 020 011 002");
});

test("G_i couples exactly the functions whose degrees differ by one, in variable i alone", (t) => {
  const { G, basis } = benchmarkProblem("exp2", { level: 1, variables: 4, degree: 4 });
  const table = rowsOf(basis.multiIndices);
  for (let variable = 0; variable < 4; variable++) {
    const expected = table.flatMap((a) =>
      table.map((b) => {
        const k = Math.max(a[variable], b[variable]);
        const coupled = a.every((degree, i) => Math.abs(degree - b[i]) === Number(i === variable));
        return coupled ? (Math.sqrt(3) * k) / Math.sqrt((2 * k - 1) * (2 * k + 1)) : 0;
      }),
    );
    assertClose(t, sparseRows(G[variable + 1]).flat(), expected, 1e-15);
    const positions = [...entriesOf(G[variable + 1])].map(([row, column]) => row * table.length + column);
    t.deepEqual(
      positions,
      positions.toSorted((a, b) => a - b),
    );
  }
});

for (const [size, message] of [
  [{ variables: 200, degree: 12 }, /200 variables and degree 12.*basis functions would be 1\.\d\de\+19/],
  [{ level: 30 }, /level 30.*nodes would be 1\.15e\+18/],
  [{ variables: 1e9, degree: 0 }, /terms would be 1,000,000,001/],
  [{ variables: 9000, degree: 1e15 }, /basis functions/],
  [{ level: 12, variables: 9999, degree: 1 }, /would need [\d,]+ MB of memory/],
]) {
  test(`${JSON.stringify(size)} is refused with what it would need`, (t) => {
    t.throws(() => benchmarkProblem("exp1", size), { instanceOf: LimitError, message });
  });
}

test("the memory estimate is within a factor of two of what the problem holds", (t) => {
  const size = { level: 5, variables: 12, degree: 4 };
  const { K, G, basis } = benchmarkProblem("exp1", size);
  const arrays = new Set([...K, ...G].flatMap((matrix) => [matrix.rowPointers, matrix.columnIndices, matrix.values]));
  const bytes = [...arrays, basis.multiIndices.data].reduce((sum, array) => sum + array.byteLength, 0);
  t.throws(() => resolveSize(size, bytes), { instanceOf: LimitError });
  t.notThrows(() => resolveSize(size, 2 * bytes));
});

for (const [name, size, message] of [
  ["exp3", {}, /one of exp1, exp2.*not 'exp3'/],
  ["toString", {}, /not 'toString'/],
  ["exp1", { level: 0 }, /level must be a whole number of at least 1/],
  ["exp1", { variables: 2.5 }, /variables must be a whole number/],
  ["exp1", { degree: "3" }, /degree must be a whole number of at least 0, not '3'/],
  ["exp1", { levels: 3 }, /unknown key "levels"/],
  ["exp1", null, /must be an object/],
]) {
  test(`${name} with ${JSON.stringify(size)} is refused`, (t) => {
    t.throws(() => benchmarkProblem(name, size), { instanceOf: InputError, message });
  });
}
