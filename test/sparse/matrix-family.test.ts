// Factorisations on the pool: what the kernels' own tests cannot show.
import test from "ava";
import { differences, elements } from "../../perf/sparse-matrices.js";
import { Workspace } from "../../src/blocks/workspace.js";
import { identityCsr } from "../../src/linalg/csr.js";
import { Engine } from "../../src/solver/engine.js";
import { MatrixFamily } from "../../src/sparse/matrix-family.js";
import { storeMatrices } from "../../src/sparse/stored-matrix.js";
import { LimitError } from "../../src/support/errors.js";
import { Random } from "../../src/support/random.js";
import { fromEntries, gridEdges, laplacian, randomEdges } from "../linalg/matrices.js";
import { entriesOf, norm } from "../support/direct.js";

const engines = [1, 3].map((threads) => new Engine({ threads }));
test.after.always(() => Promise.all(engines.map((engine) => engine.close())));

function withFamily(sources, definite, work, { engine = engines[1], budget = Number.POSITIVE_INFINITY, signal } = {}) {
  return engine.submit(budget, { signal }, async (stream) => {
    const stored = await storeMatrices(
      stream,
      sources,
      sources.map(() => "A"),
    );
    const members = stored.map((matrix) => ({ matrix, scale: 2 ** matrix.exponent }));
    return work(new MatrixFamily(stream, members, definite), stream);
  });
}

/** Solves for `columns` random columns, and gives `x` with `‖b − A x‖ / ‖|A| |x|‖`. */
async function solved(stream, inverse, sources, { weights, imaginaryWeights }, columns = 2) {
  const given = new Random(1).fillGaussian(new Float64Array(sources[0].rows * columns));
  using b = new Workspace(stream, 1).block(sources[0].rows, columns);
  await b.write(given);
  using out = b.like();
  inverse.solve(out, b);
  const [x, magnitudes] = [await out.read(), new Float64Array(given.length)];
  for (const [at, source] of sources.entries()) {
    for (const [i, j, value] of entriesOf(source)) {
      for (let column = 0; column < columns; column++) {
        const turned = (column % 2 ? 1 : -1) * x[j * columns + (column ^ 1)];
        const term =
          value * (weights[at] * x[j * columns + column] + (imaginaryWeights ? imaginaryWeights[at] * turned : 0));
        given[i * columns + column] -= term;
        magnitudes[i * columns + column] += Math.abs(term);
      }
    }
  }
  return { x, error: norm(given) / norm(magnitudes) };
}

/** Fluxes and pressures on the edges and nodes of a grid. */
function darcy(side, unit = side) {
  const edges = gridEdges(side).filter(([i, j]) => j - i === 1 || j - i === side);
  const entries = [...edges, [0]].flatMap((nodes, edge) => [
    [edge, edge, 1],
    ...nodes.flatMap((node, end) => [
      [edge, edges.length + 1 + node, unit * (1 - 2 * end)],
      [edges.length + 1 + node, edge, unit * (1 - 2 * end)],
    ]),
  ]);
  return fromEntries(edges.length + 1 + side * side, entries);
}

const SHIFTS = [{ weights: [1, 0] }, { weights: [1, -0.31] }, { weights: [1, -1], imaginaryWeights: [0, 0.2] }];

for (const [name, matrix] of Object.entries({
  "a symmetric solid": elements(13, [0, 0, 0]),
  "a nonsymmetric solid": elements(11, [2, 0.5, 0]),
  "a plane": differences(60, [0, 0]),
  "a line": differences(9000, [0]),
  "a saddle point": darcy(30),
  "an unsymmetric pattern": differences(30, [1, 1]),
  "a diagonal": { ...identityCsr(50), values: new Float64Array(50).map((_, at) => at - 7.5) },
})) {
  test(`shifts of ${name} are solved stably, with the same bits on any number of threads`, async (t) => {
    const sources = [
      fromEntries(
        matrix.rows,
        [...entriesOf(matrix)].filter(([, , value]) => value !== 0),
      ),
      identityCsr(matrix.rows),
    ];
    const work = async (family, stream) => {
      const results = [];
      for (const [at, inverse] of (await family.invert(SHIFTS)).entries())
        results.push(await solved(stream, inverse, sources, SHIFTS[at], at === 0 ? 17 : 2));
      return results;
    };
    const [alone, shared] = await Promise.all(engines.map((engine) => withFamily(sources, false, work, { engine })));
    for (const [at, { x, error }] of alone.entries()) {
      t.true(error < 2e-13, `${error}`);
      t.true(Buffer.from(x.buffer).equals(Buffer.from(shared[at].x.buffer)));
    }
  });
}

test("a definite family refuses an indefinite sum unless asked, and then tells its inertia", async (t) => {
  const diagonal = { ...identityCsr(3), values: Float64Array.of(2, 4, 0.5) };
  for (const [matrix, shift, negative] of [
    [darcy(9), 0, 81],
    [diagonal, -3, 2],
  ]) {
    await withFamily([matrix, identityCsr(matrix.rows)], true, async (family) => {
      const sums = [{ weights: [1, shift] }, { weights: [1, 99] }];
      t.deepEqual(
        (await family.invert(sums)).map((inverse) => inverse?.negativePivots),
        [undefined, 0],
      );
      t.deepEqual(
        (await family.invert(sums, false)).map((inverse) => inverse.negativePivots),
        [negative, 0],
      );
      t.deepEqual(await family.invert([{ weights: [0, 0] }], false), [undefined]);
    });
  }
});

test("the units of a saddle point's constraints do not cause delays", async (t) => {
  for (const unit of [1e-9, 1, 300, 1e9]) {
    const matrix = darcy(30, unit);
    await withFamily([matrix], false, async (family, stream) => {
      const { bytes } = await family.cost();
      const [inverse] = await family.invert([{ weights: [1] }]);
      t.deepEqual([inverse.cost.bytes, inverse.negativePivots], [bytes, 900]);
      t.true((await solved(stream, inverse, [matrix], { weights: [1] })).error < 1e-14);
    });
  }
});

test("the predicted memory is enough, is needed, and serves again once a factor is freed", async (t) => {
  const matrix = elements(14, [0, 0, 0]);
  let used = 0;
  const { bytes, workingBytes } = await withFamily(
    [matrix],
    true,
    async (family, stream) => {
      const cost = await family.cost();
      used = 1e9 - stream.freeBytes;
      return cost;
    },
    { budget: 1e9 },
  );
  const thrice = async (family) => {
    for (let turn = 0; turn < 3; turn++) (await family.invert([{ weights: [1 + turn] }]))[0][Symbol.dispose]();
  };
  await t.notThrowsAsync(withFamily([matrix], true, thrice, { budget: used + 1.01 * (bytes + workingBytes) }));
  await t.throwsAsync(withFamily([matrix], true, thrice, { budget: used + 0.99 * (bytes + workingBytes) }), {
    instanceOf: LimitError,
    message: /memoryBudget/,
  });
});

test("a long factorisation reports its progress, and can be stopped there", async (t) => {
  const matrix = laplacian(4500, randomEdges(4500, 60_000, new Random(1)), 1);
  const [controller, shares] = [new AbortController(), []];
  const work = (family, stream) => {
    stream.onFactoring = (done) => {
      shares.push(done);
      controller.abort();
    };
    return family.invert([{ weights: [1] }]);
  };
  await t.throwsAsync(withFamily([matrix], true, work, { signal: controller.signal }));
  t.true(shares.length === 1 && shares[0] > 0 && shares[0] < 1, `${shares}`);
});
