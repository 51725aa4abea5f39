// The reachability Gramian X of a heated rod with a bilinear control: A X + X A^T + N X N^T = -b b^T.
import { type CsrMatrix, csrFromTriplets, exactResidual, singularValues, solve } from "kronsolve";

const n = Number(process.argv[2] ?? 1000);
const nodes = Array.from({ length: n }, (_, i) => i);

function sparse(entries: (readonly [row: number, column: number, value: number])[]): CsrMatrix {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return csrFromTriplets({ rows: n, columns: n, rowIndices, columnIndices, values });
}

const stiffness = (n + 1) ** 2;
const A = sparse(
  nodes.flatMap((i) =>
    [i - 1, i, i + 1].filter((j) => j >= 0 && j < n).map((j) => [i, j, (j === i ? -2 : 1) * stiffness] as const),
  ),
);
const N = sparse(nodes.map((i) => [i, i, 2 * Math.sin((Math.PI * (i + 1)) / (n + 1))]));
const I = sparse(nodes.map((i) => [i, i, 1]));
const b = nodes.map((i) => (i < n / 4 ? 1 : 0));

const problem = { K: [A, I, N], G: [I, A, N], f: b.map((value) => -value), g: b };
const gramian = await solve(problem, { tol: 1e-7 });
if (!gramian.converged) throw new Error(gramian.message);

console.log(`${n} x ${n} Gramian at rank ${gramian.rank}, ${gramian.preconditioner} preconditioner`);
console.log(`residual ${(await exactResidual(problem, gramian)).toExponential(1)}`);
console.log(
  `singular values ${Array.from(singularValues(gramian).slice(0, 4), (value) => value.toPrecision(6)).join(" ")}`,
);
