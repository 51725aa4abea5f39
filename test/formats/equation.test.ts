import { renameSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { csrFromTriplets, InputError, LimitError, problemFrom, readProblem } from "../../src/index.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { Random } from "../../src/support/random.js";
import { mat5 } from "./builders.js";
import { copyOfFolder, fixture, plain, rowsOf, SAMPLE, scratchFile } from "./sample.js";

const [A, E] = SAMPLE.K;
const { f: B, g: C } = SAMPLE;
const matrices = { A, E, B, C, D: SAMPLE.G[1], N: [A, E], sys: { A, T: E }, dt: 0.25 };
const flip = (rows) => rows[0].map((_, column) => rows.map((row) => row[column]));
const scale = (rows, factor) => rows.map((row) => row.map((value) => factor * value || 0));
const I4 = rowsOf(identityCsr(4));
const posed = (text) => plain(problemFrom(text, matrices));

test("a Lyapunov equation becomes its terms, with no product formed", (t) => {
  t.deepEqual(posed("A*X*E' + E*X*A' + B*B' = 0"), { K: [A, E], G: [E, A], f: scale(B, -1), g: B });
  t.deepEqual(posed("B @ B.T = E.T @ U + U @ E"), { K: [flip(E), I4], G: [I4, flip(E)], f: B, g: B });
  t.deepEqual(posed("E/dt*X − X*D’ == B*C';"), {
    K: [scale(E, 4), scale(I4, -1)],
    G: SAMPLE.G.slice(0, 2),
    f: B,
    g: C,
  });
});

test("sys.T is a field where there is one, and else a transpose", (t) => {
  t.deepEqual(posed("sys.T*X + sys.T.T*X + N{2}.T*X + N[0]*X = B").K, [E, flip(E), flip(E), A]);
});

test("of X and U, the unknown is the one that is not given", (t) => {
  t.deepEqual(plain(problemFrom("U*X = B", { U: E, B })).K, [E]);
  t.deepEqual(plain(problemFrom("X*U = B", { X: E, B })).K, [E]);
  t.deepEqual(plain(problemFrom("A*X = B", { A, B, X: E })).K, [A]);
});

test("sums and products of thin matrices stay thin at any size", (t) => {
  const n = 200_000;
  const large = {
    A: identityCsr(n),
    B: denseMatrix(n, 2, new Float64Array(2 * n).fill(1)),
    R: [
      [2, 1],
      [1, 3],
    ],
  };
  const { f } = problemFrom("A*X + X*A' = -A*(B*R*B' + 2*B*B')*(A - B*B')", large);
  t.deepEqual([f.shape, f.get(n - 1, 0), f.get(n - 1, 3)], [[n, 4], -3, -2]);
  const filled = { instanceOf: LimitError, message: /this product would be 40,000,000,000, past the limit/ };
  t.throws(() => problemFrom("(A - B*B')*X = B", large), filled);
  t.throws(() => problemFrom("A*X + X*A' = I", large), { instanceOf: LimitError, message: /compressed/ });
  const corner = csrFromTriplets({ rows: n, columns: n, rowIndices: [7], columnIndices: [9], values: [4] });
  const few = problemFrom("A*X = Q", { ...large, Q: corner });
  t.deepEqual([few.f.shape, few.f.get(7, 0) * few.g.get(9, 0)], [[n, 1], 4]);
});

test("a full matrix is compressed to its rank, each entry to the rounding of its row and column", (t) => {
  const [n, rank] = [150, 12];
  const random = new Random(3);
  const sizes = Array.from({ length: n }, (_, row) => (row === 5 ? 1e30 : row % 7 === 0 ? 1e-20 : 1));
  const Z = sizes.map((size) => random.fillGaussian(new Float64Array(rank)).map((value) => size * value));
  const dot = (x, y) => x.reduce((sum, value, at) => sum + value * y[at], 0);
  const Q = Z.map((x) => Z.map((y) => dot(x, y)));
  const { f, g } = plain(problemFrom("X = Q", { Q }));
  t.is(f[0].length, rank);
  const errors = Q.flatMap((row, i) => row.map((value, j) => Math.abs(dot(f[i], g[j]) - value) / sizes[i] / sizes[j]));
  t.true(Math.max(...errors) < 1e-12, `${Math.max(...errors)}`);
  t.deepEqual(plain(problemFrom("X = Q", { Q: SAMPLE.K[2] })).f, [[0], [0], [0], [0]]);
});

for (const [text, mark, message] of [
  ["A*X + X*A'", "          ^", /the = is missing/],
  ["A X = B", "  ^", /a product needs \* or @/],
  ["A*X = 2B", "       ^", /a product needs/],
  ["A*X + = B", "      ^", /a name, a number or an opening bracket/],
  ["A*(X + E*X = B", "  ^", /never closed/],
  ["A*X) = B", "   ^", /closes none/],
  ["A*X = B = B", "        ^", /more than one =/],
  ["A^T*X = B", " ^", /write A' or A.T/],
  ["A.*X = B", " ^", /entry by entry/],
  ["inv(A)*X = B", "^^^^", /no functions/],
  ["A*X = process.exit(1)", "      ^^^^^^^^^^^^^", /no functions/],
  ["A*X = 1e999*B", "      ^^^^^", /too large/],
  ["A*X/0 = B", "    ^", /divides by zero/],
  ["X/A = B", "  ^", /only a number can divide/],
  ["A*X - X*E*X = B", "          ^", /only linear equations/],
  ["A*X + X' = A", "      ^", /X is transposed/],
  ["A*P = B", "  ^", /no unknown: call it X or U/],
  ["A*X + U = B", "      ^", /both X and U/],
  ["A*X = 0", "^^^^^^^", /X = 0 solves it/],
  ["N{0}*X = B", "^^^^", /count from 1/],
  ["N{3}*X = B", "^^^^", /N has only 2 items/],
  ["A*X = constructor", "      ^^^^^^^^^^^", /there is no constructor/],
  ["A*X = B*b'", "        ^", /no b:.*A \(4 × 4\), .*B \(4 × 2\), .*N \(a list of 2\), sys.A \(4 × 4\)/s],
  ["A*X = B*B", "        ^", /B is 4 × 2, so it cannot follow B, which is 4 × 2.*C \(3 × 2\)/s],
  ["A*X*D = B*B'", "        ^^^^", /B\*B' is 4 × 4, but A\*X\*D is 4 × 3/],
  ["(A + 2)*X = B", "     ^", /written like 2\*I/],
  ["B'*X = C'", "   ^", /before X is 2 × 4, but it must be square/],
]) {
  test(`marks the mistake in ${text}`, (t) => {
    const error = t.throws(() => problemFrom(text, matrices), { instanceOf: InputError, message });
    t.deepEqual(error.message.split("\n").slice(1, 3), [`  ${text}`, `  ${mark}`]);
  });
}

test("length and nesting are limited, and the longest texts are harmless", (t) => {
  const limited = (message) => ({ instanceOf: LimitError, message });
  t.throws(() => posed(`${"A*X + ".repeat(4000)}X = B`), limited(/length of the equation/));
  t.throws(() => posed(`${"(".repeat(5000)}X = B`), limited(/nested past the limit of 32/));
  t.deepEqual(posed(`${"-".repeat(9000)}A${"'".repeat(9000)}*X = B`).K, [A]);
  t.deepEqual(posed(`${"I*".repeat(4000)}A*X${"*I".repeat(4000)} = B`).K, [A]);
  t.is(posed(`${"(I - I + 0*A)*".repeat(1000)}(X + B) = B`).K.length, 1);
  t.is(posed(`${"X+".repeat(9000)}X = B`).K.length, 9001);
  const { message } = t.throws(() => posed(`${"A*X + ".repeat(1000)}? + ${"X + ".repeat(1000)}X = B`));
  const [, shown, mark] = message.split("\n");
  t.true(shown.length < 130 && shown[mark.length - 1] === "?", message);
});

const WHOLE = "K{1}*X*G{1}' + K{2}*X*G{2}' + K{3}*X*G{3}' = f*g'";
for (const name of ["scipy-mtx", "scipy-numpy", "numpy-dense.npz", "octave-v7.mat", "scipy-v4.mat", "hdf5-cells.mat"]) {
  test(`an equation reads ${name}, and a wrong name gets its names and shapes`, async (t) => {
    t.deepEqual(plain(await readProblem(fixture(name), { equation: WHOLE })), SAMPLE);
    await t.throwsAsync(readProblem(fixture(name), { equation: "X = f*h'" }), {
      instanceOf: InputError,
      message: /there is no h:\n {2}X = f\*h'\n {8}\^\n.* holds .*f \(4 × 2\), g \(3 × 2\)/,
    });
  });
}

for (const name of ["octave-struct.mat", "octave-structs-v6.mat", "hdf5-struct.mat"]) {
  test(`reads the fields of a struct in ${name}`, async (t) => {
    const read = async (options) => plain(await readProblem(fixture(name), options));
    t.deepEqual(await read({ equation: WHOLE.replace(/[KGfg]/g, "sys.$&") }), SAMPLE);
    t.deepEqual(await read({ names: { K: "sys.K", G: "sys.G", f: "sys.f", g: "sys.g" } }), SAMPLE);
    t.deepEqual((await read({ equation: "sys.inner.T*X + sys.inner.A.T*X = sys.f" })).K, [E, A]);
    await t.throwsAsync(read({ equation: "sys*X = sys.f" }), { message: /this is a struct/ });
    await t.throwsAsync(read({ equation: "sys.K*X = sys.f" }), { message: /written like sys.K\{1\}/ });
    await t.throwsAsync(read({ equation: "sys.Q*X = sys.f" }), {
      message: /no sys.Q.*sys.K \(1 × 3 cell array\).*sys.inner.A \(4 × 4\)/s,
    });
    if (name === "octave-struct.mat") t.deepEqual(await read({}), SAMPLE);
    else await t.throwsAsync(read({ equation: "many.A*X = sys.f" }), { message: /many \(an array of structs\)/ });
  });
}

test("in a folder, letter case matters only where it tells two names apart", async (t) => {
  const folder = copyOfFolder(t, "scipy-mtx");
  renameSync(join(folder, "K1.mtx"), join(folder, "e.MTX"));
  t.deepEqual(plain(await readProblem(folder, { equation: "E*X = F" })).K, [E]);
  await t.throwsAsync(readProblem(folder, { equation: "E*X + X*e = F" }), { message: /there is no E/ });
});

test("I is the identity, with a warning if the file means something else by it", async (t) => {
  const { file, dense } = mat5();
  for (const [I, expected] of [
    [I4, 0],
    [A, 1],
  ]) {
    const warnings = [];
    const path = scratchFile(t, "p.mat", file(dense("I", I), dense("B", B)));
    const { K } = plain(await readProblem(path, { equation: "I*X = B", onWarning: (text) => warnings.push(text) }));
    t.deepEqual([K, warnings.length], [[I4], expected]);
  }
});

test("the text is checked before the file, and goes with no other way to name matrices", async (t) => {
  await t.throwsAsync(readProblem("absent.mat", { equation: "A X" }), { message: /operator is missing/ });
  await t.throwsAsync(readProblem("absent.mat", { equation: "X = B", names: {} }), { message: /equation and names/ });
  t.throws(() => problemFrom(matrices, "X = B"), { instanceOf: InputError });
  t.throws(() => problemFrom("X = B", { B: [[1, Number.NaN]] }), { instanceOf: InputError, message: /^B: .*NaN/ });
});
