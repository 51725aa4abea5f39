import test from "ava";
import { createSolver } from "../../src/index.js";
import { conjugateGradients } from "../../src/krylov/conjugate-gradients.js";
import { gmres } from "../../src/krylov/gmres.js";
import { KrylovLog, Stop } from "../../src/krylov/krylov.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { PRECONDITIONERS } from "../../src/solver/types.js";
import { invertForPreconditioning, sparseSolverOf } from "../../src/sparse/choose-inverse.js";
import { MatrixFamily } from "../../src/sparse/matrix-family.js";
import { shapeOf } from "../../src/sparse/mesh-shape.js";
import { findComponents } from "../../src/sparse/multigrid/components.js";
import { buildMultigrid } from "../../src/sparse/multigrid/hierarchy.js";
import { setSparseProduct } from "../../src/sparse/product.js";
import { storeMatrices } from "../../src/sparse/stored-matrix.js";
import { InputError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { laplacian, randomEdges } from "../linalg/matrices.js";
import { poolFor } from "../support/blocks.js";
import { denseProduct, denseResidual, directSolve } from "../support/direct.js";
import { banded, gaussian, relativeDifference, sameBits, scaled } from "../support/equations.js";
import { boxMatrix, elasticBox, HARD_BOXES } from "./boxes.js";
import { boxEdges, shuffled } from "./graphs.js";

const onPool = poolFor(test);
const solver = createSolver({ threads: 2 });
test.after.always(() => solver.close());

async function stored(space, csr) {
  const [matrix] = await storeMatrices(space.stream, [csr], ["A"]);
  return { matrix, scale: 0.75 };
}

async function distance(x, y) {
  return x.copy("double").addScaled(-1, y).norm().over(y.norm()).read();
}

const inTurns = (node, component) => 3 * node + component;
const inStretches = (node, component, nodes) => node + component * nodes;

const MATRICES = {
  ...Object.fromEntries(
    Object.entries(HARD_BOXES).map(([name, box]) => [name, () => boxMatrix({ cells: 17, ...box })]),
  ),
  "shuffled nodes": () => laplacian(4096, shuffled(4096, boxEdges([16, 16, 16], 2), new Random(1)), 1e-3),
  elasticity: () => elasticBox(13, inTurns),
  "a plane": () => laplacian(10_000, boxEdges([100, 100, 1], 1), 1e-4),
};

for (const [name, make] of Object.entries(MATRICES)) {
  test.serial(`a few preconditioned steps agree with a direct solve: ${name}`, (t) =>
    onPool(async (space) => {
      const given = await stored(space, make());
      const { csr, symmetric } = given.matrix;
      const definite = symmetric === 1;
      const multigrid = await buildMultigrid(space.stream, given, definite);
      t.true((await multigrid.convergenceRate()) < 0.75);
      const b = space.fillRandom(space.block(csr.rows, 3));
      const [x, exact, log] = [b.like().clear(), b.like(), new KrylovLog(space)];
      const { inverses } = await MatrixFamily.invertEach(space.stream, [given], { definite, regularise: false });
      inverses[0].solve(exact, b);
      const apply = (out, y) => {
        setSparseProduct(out, csr, y);
        out.scale(given.scale);
      };
      const precondition = (out, r) => {
        multigrid.solve(out, r);
        return out;
      };
      await (definite ? conjugateGradients : gmres)({ apply, precondition }, x, b, new Stop(log, 1e-8, 40));
      t.true((await distance(x, exact)) < 1e-6);
      t.true(log.iterations.value <= 22, `${log.iterations.value} steps`);
    }),
  );
}

test.serial("a cycle is symmetric, treats columns alike, and agrees in single precision", (t) =>
  onPool(async (space) => {
    const given = await stored(space, boxMatrix({ cells: 14, lengths: [1, 3, 9] }));
    const multigrid = await buildMultigrid(space.stream, given, true);
    const [a, b] = [0, 1].map(() => space.fillRandom(space.block(13 ** 3, 37)));
    const [x, y, rounded, column] = [a.like(), a.like(), a.copy("single"), a.like(a.rows, 1)];
    multigrid.solve(x, a);
    multigrid.solve(y, b);
    t.true(Math.abs((await x.dot(b).over(y.dot(a)).read()) - 1) < 1e-9);
    multigrid.solve(column, a.columnRange(20, 21));
    t.true((await distance(column, x.columnRange(20, 21))) < 1e-12);
    multigrid.inSinglePrecision().solve(rounded, a.copy("single"));
    t.true((await distance(rounded, x)) < 1e-5);
  }),
);

test("balls of nodes tell planes, bars, plates and cubes apart", (t) => {
  const shape = (a, b, c, reach) => shapeOf(laplacian(a * b * c, boxEdges([a, b, c], reach), 1));
  t.deepEqual([shape(100, 100, 1, 2), shape(70, 70, 2, 1), shape(9, 1, 1, 1)], ["plane", "plane", "plane"]);
  t.deepEqual([shape(11, 11, 90, 1), shape(36, 36, 9, 3)], ["slender", "slender"]);
  t.is(shape(22, 22, 22, 3), "bulky");
});

test("the components of a displacement are found in both numberings, and none in a scalar field", (t) => {
  for (const place of [inTurns, inStretches]) {
    const componentOf = findComponents(elasticBox(13, place));
    t.deepEqual(
      [0, 1, 2].map((component) => componentOf(place(700, component, 12 ** 3))),
      [0, 1, 2],
    );
  }
  for (const [name, box] of Object.entries(HARD_BOXES))
    t.is(findComponents(boxMatrix({ cells: 13, ...box })), undefined, name);
});

function chosenFor(csr, sparseSolver, budget = 1e10) {
  return onPool(async (space) => {
    const given = await stored(space, csr);
    const options = { definite: given.matrix.symmetric === 1, regularise: false, sparseSolver };
    const found = await invertForPreconditioning(space.stream, [given], options);
    return found && sparseSolverOf(found.inverses);
  }, budget);
}

test.serial("multigrid is chosen for a large solid, or where the factor would not fit", async (t) => {
  t.is(await chosenFor(boxMatrix({ cells: 32 }), "auto"), "multigrid");
  t.is(await chosenFor(boxMatrix({ cells: 12 }), "auto"), "direct");
  t.is(await chosenFor(laplacian(12_100, boxEdges([11, 11, 100], 1), 1e-4), "auto"), "direct", "a bar");
  const plane = laplacian(22_500, boxEdges([150, 150, 1], 2), 1e-4);
  t.is(await chosenFor(plane, "auto"), "direct");
  t.is(await chosenFor(plane, "auto", 16e6), "multigrid");
});

test.serial("a matrix that the cycles cannot handle is factored after all, or found not to be definite", async (t) => {
  t.is(await chosenFor(boxMatrix({ cells: 12, wind: 500 }), "multigrid"), "direct");
  t.is(await chosenFor(boxMatrix({ cells: 28, wind: 75 }), "multigrid"), "multigrid", "only coarse levels diverge");
  const edges = boxEdges([12, 12, 12], 1);
  t.is(await chosenFor(laplacian(1728, edges, 0.01), "multigrid"), "multigrid");
  for (const shift of [0, -1e-4, -0.5]) t.is(await chosenFor(laplacian(1728, edges, shift), "multigrid"), undefined);
});

test.serial("any definite graph gets an inverse that converges, or none", async (t) => {
  for (let seed = 0; seed < 12; seed++) {
    const random = new Random(seed);
    const size = 1 + Math.floor(600 * random.uniform());
    const star = seed % 3 ? [] : Array.from({ length: size - 1 }, (_, node) => [0, node + 1]);
    const csr = laplacian(size, [...randomEdges(size, (seed % 4) * size, random), ...star], 0.1);
    const rate = await onPool(async (space) =>
      (await buildMultigrid(space.stream, await stored(space, csr), true))?.convergenceRate(),
    );
    t.true(rate === undefined || rate < 1, `seed ${seed}: ${rate}`);
  }
});

function equationOn(cells, box = {}) {
  const varying = boxMatrix({
    ...box,
    cells,
    wind: 0,
    coefficient: (...at) => 0.3 * Math.cos(3 * at[0]) * (box.coefficient?.(...at) ?? 1),
  });
  const random = new Random(cells);
  return {
    K: [boxMatrix({ cells, ...box }), varying],
    G: [banded(3, { 0: 1 }), banded(3, { "-1": 0.5, 1: 0.5 })],
    f: gaussian(random, varying.rows, 1),
    g: gaussian(random, 3, 1),
  };
}

test.serial(
  "the option decides, the result says which was used, and the solution is that of dense algebra",
  async (t) => {
    for (const wind of [0, 5]) {
      const positive = equationOn(6, { wind });
      const exact = directSolve(positive);
      const negative = {
        ...positive,
        K: positive.K.map((matrix) => scaled(matrix, -3)),
        G: positive.G.map((matrix) => scaled(matrix, -1 / 3)),
      };
      for (const [problem, sparseSolver] of [
        [positive, "direct"],
        [positive, "multigrid"],
        [negative, "multigrid"],
      ]) {
        const result = await solver.solve(problem, { sparseSolver, preconditioner: "mean-based", tol: 1e-10 });
        t.is(result.sparseSolver, sparseSolver);
        t.true(relativeDifference(denseProduct(result), exact) < 1e-8);
      }
    }
    await t.throwsAsync(solver.solve(equationOn(3), { sparseSolver: "amg" }), { message: /sparseSolver.*multigrid/ });
  },
);

test.serial(
  "a solve by multigrid gives the same bits on one thread, and agrees with the portable kernels",
  async (t) => {
    const problem = equationOn(16, HARD_BOXES["layers of 1e-4"]);
    const options = { sparseSolver: "multigrid", preconditioner: "mean-based" } as const;
    const ours = await solver.solve(problem, options);
    t.like(ours, { converged: true, sparseSolver: "multigrid" });
    await using alone = createSolver({ threads: 1 });
    t.true(sameBits(ours, await alone.solve(problem, options)));
    await using portable = createSolver({ threads: 1, backend: "portable" });
    t.true(relativeDifference(denseProduct(await portable.solve(problem, options)), denseProduct(ours)) < 1e-4);
  },
);

test.serial("every preconditioner takes a multigrid cycle for its leading inverse", async (t) => {
  const lyapunov = (wind) => {
    const A = boxMatrix({ cells: 6, wind });
    const [I, ones] = [identityCsr(A.rows), new Float64Array(A.rows).fill(1)];
    return { K: [A, I], G: [I, A], f: ones, g: ones };
  };
  for (const preconditioner of PRECONDITIONERS) {
    for (const problem of [equationOn(6), equationOn(6, { wind: 5 }), lyapunov(0), lyapunov(5)]) {
      const result = await solver.solve(problem, { sparseSolver: "multigrid", preconditioner }).catch((error) => {
        if (!(error instanceof InputError && /does not apply/.test(error.message))) throw error;
      });
      if (result) t.true(denseResidual(problem, result) <= 1e-6, preconditioner);
    }
  }
});
