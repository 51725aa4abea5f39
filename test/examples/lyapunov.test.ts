import test from "ava";
import { csrFromDense, identityCsr } from "../../src/linalg/csr.js";
import { singularValues } from "../../src/solver/factors.js";
import { assertClose } from "../problems/close.js";
import { identityFactor } from "../problems/full-solve.js";
import { compiled, startNode } from "../support/cli.js";
import { directSolve } from "../support/direct.js";

const run = (...args) => startNode([compiled("examples/lyapunov.js"), ...args]).finished;

test("the Lyapunov example finds a low-rank Gramian", async (t) => {
  const { status, stdout, stderr } = await run();
  t.is(status, 0, stderr);
  const [, rank, residual] = /^1000 x 1000 Gramian at rank (\d+), shifted preconditioner\nresidual (\S+)/.exec(stdout);
  t.true(Number(rank) < 40 && Number(residual) <= 1e-7, stdout);
});

test("on a short rod it matches a direct solve", async (t) => {
  const nodes = Array.from({ length: 20 }, (_, i) => i + 1);
  const matrix = (entry) => csrFromDense(nodes.map((i) => nodes.map((j) => entry(i, j))));
  const A = matrix((i, j) => 441 * ([2, -1][Math.abs(i - j)] ?? 0));
  const N = (sign) => matrix((i, j) => (i === j ? 2 * sign * Math.sin((Math.PI * i) / 21) : 0));
  const [I, b] = [identityCsr(20), nodes.map((i) => Number(i <= 5))];
  const gramian = directSolve({ K: [A, I, N(1)], G: [I, A, N(-1)], f: b, g: b });
  const printed = /singular values (.*)/
    .exec((await run("20")).stdout)[1]
    .split(" ")
    .map(Number);
  assertClose(t, printed, singularValues({ V: gramian, W: identityFactor(20) }).slice(0, 4), 1e-5);
});
