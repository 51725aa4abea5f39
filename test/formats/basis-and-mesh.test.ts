import { cpSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import {
  benchmarkProblem,
  chaosProblem,
  InputError,
  readProblem,
  readSolution,
  statistics,
  writeProblem,
  writeSolution,
} from "../../src/index.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { assertClose } from "../problems/close.js";
import { scratchFolder } from "../support/cli.js";
import { rowsOf } from "../support/direct.js";
import { fixture } from "./sample.js";

const plain = ({ basis, mesh }) => ({
  basis: basis && { ...basis, multiIndices: rowsOf(basis.multiIndices) },
  mesh: mesh && { ...mesh, x: [...mesh.x], y: [...mesh.y] },
});
const NEITHER = { basis: undefined, mesh: undefined };
const factorsFor = ({ K, G }) => ({ V: denseMatrix(K[0].rows, 1), W: denseMatrix(G[0].rows, 1) });
const builtIn = (variables, degree) => benchmarkProblem("exp1", { level: 2, variables, degree });

for (const name of readdirSync(fixture("version-2"))) {
  test(`the sample of version 2, ${name}, opens with its basis and mesh`, async (t) => {
    const stored = await (name.startsWith("problem") ? readProblem : readSolution)(fixture(`version-2/${name}`));
    t.deepEqual(plain(stored), {
      basis: { multiIndices: [[0], [1]], polynomials: "legendre", halfWidth: 2 },
      mesh: { rectangle: { x: [0, 3], y: [-1, 1] }, x: [1, 2], y: [0] },
    });
    if (name.startsWith("problem")) return;
    t.like(stored, { formatVersion: 2, converged: true });
    // Each node's equation is (1 + ξ / 4) (7 / 3) u = 1, and ξ / 4 has the variance 1 / 12.
    assertClose(t, statistics(stored).mean, [36 / 77, 36 / 77], 1e-10);
  });
}

for (const name of ["folder", "file.mat", "file.npz"]) {
  test(`a basis with or without a mesh comes back from a ${name}`, async (t) => {
    const path = join(scratchFolder(t), name);
    const hermite = chaosProblem(builtIn(2, 0), { chaos: "hermite", degree: 3 });
    // Each is saved over the last, and must keep nothing of it.
    for (const problem of [builtIn(3, 2), hermite, builtIn(0, 0), { ...hermite, ...NEITHER }]) {
      await writeProblem(path, problem);
      t.deepEqual(plain(await readProblem(path)), plain(problem));
      await writeSolution(path, { ...factorsFor(problem), basis: problem.basis, mesh: problem.mesh });
      const solution = await readSolution(path);
      t.deepEqual(plain(solution), plain(problem));
      t.is(solution.formatVersion, problem.basis ? 2 : 1);
    }
  });
}

test("a problem and a solution in one folder each keep their own basis", async (t) => {
  const folder = scratchFolder(t);
  const [first, second] = [builtIn(3, 2), builtIn(2, 3)];
  await writeSolution(folder, { ...factorsFor(first), basis: first.basis, mesh: first.mesh });
  await writeProblem(folder, second);
  t.deepEqual(plain(await readSolution(folder)), plain(first));
  await writeSolution(folder, factorsFor(second));
  t.deepEqual(plain(await readProblem(folder)), plain(second));
});

test("factors of version 1 take no basis that lies beside them", async (t) => {
  const folder = scratchFolder(t);
  cpSync(fixture("version-2/solution"), folder, { recursive: true });
  cpSync(fixture("version-1/solution"), folder, { recursive: true });
  t.deepEqual(plain(await readSolution(folder)), NEITHER);
});

test("a basis or mesh that does not fit is refused by name", async (t) => {
  const column = (...values) => `%%MatrixMarket matrix array real general\n${values.length} 1\n${values.join("\n")}\n`;
  for (const [file, text, message] of [
    ["MultiIndices", column(0, 1, 2), /remove problemMultiIndices.*has 3 rows/],
    ["MultiIndices", column(0, 0.5), /a whole number/],
    ["Polynomials", column(3, 1), /1 for Legendre or 2 for Hermite, not 3/],
    ["Polynomials", undefined, /no problemPolynomials.mtx.* to go with problemMultiIndices/],
    ["MeshX", column(0, 1, 3), /1 × 1 interior nodes, but U has 2 rows/],
    ["MeshY", column(1, 0, -1), /must ascend/],
  ]) {
    const folder = scratchFolder(t);
    cpSync(fixture("version-2/problem"), folder, { recursive: true });
    const path = join(folder, `problem${file}.mtx`);
    if (text === undefined) rmSync(path);
    else writeFileSync(path, text);
    await t.throwsAsync(readProblem(folder), { instanceOf: InputError, message });
  }
  const mixed = { ...builtIn(3, 2), basis: builtIn(3, 1).basis };
  await t.throwsAsync(writeProblem(join(scratchFolder(t), "p.mat"), mixed), { message: /has 4 rows/ });
});
