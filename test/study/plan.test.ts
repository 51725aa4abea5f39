import test from "ava";
import fc from "fast-check";
import { formatConfig, parseConfig } from "../../src/study/config.js";
import { narrowGrids, planStudy, shardIndices } from "../../src/study/plan.js";
import { PRESETS } from "../../src/study/presets.js";
import { InputError, LimitError } from "../../src/support/errors.js";

const plan = (grids, rest = {}) => planStudy({ grids, repeats: 1, exactResidual: true, ...rest });
const range = (count) => Array.from({ length: count }, (_, at) => at + 1);

test("a grid is the product of its lists, and a path has no sizes", (t) => {
  const { cells } = plan([{ problem: ["exp1", "mine.mat"], level: [3, 4], seed: [7, 7] }], { repeats: 2 });
  const builtIn = { problem: "exp1", variables: 20, degree: 4, seed: 7 };
  const expected = [
    { ...builtIn, level: 3 },
    { ...builtIn, level: 4 },
    { problem: "mine.mat", seed: 7 },
  ];
  t.deepEqual(
    cells,
    expected.flatMap((cell) => [1, 2].map((repeat) => ({ ...cell, repeat }))),
  );
});

test("the id follows the runs, not how they were written", (t) => {
  const { id } = plan([{ problem: ["exp1"], tol: [1e-3, 1e-4] }]);
  t.is(
    plan([
      { tol: [1e-3], level: [6], problem: ["exp1"] },
      { problem: ["exp1"], tol: [1e-4] },
    ]).id,
    id,
  );
  t.not(plan([{ problem: ["exp1"], tol: [1e-3, 1e-5] }]).id, id);
  t.not(plan([{ problem: ["exp1"], tol: [1e-3, 1e-4] }], { exactResidual: false }).id, id);
});

test("shards split the runs evenly, each run once", (t) => {
  const property = fc.property(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 50 }), (runs, count) => {
    const whole = plan([{ problem: ["exp1"], seed: range(runs) }]);
    const shards = range(count).map((index) => shardIndices(whole, { index, count }));
    t.deepEqual(
      shards.flat().sort((a, b) => a - b),
      [...whole.cells.keys()],
    );
    t.true(shards.every((shard) => shard.length <= Math.ceil(runs / count)));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("the presets have the paper's runs, and a smaller quick size", (t) => {
  const runs = { angles: 5, "energy-error": 10, "ranks-fast-decay": 96, "ranks-exp": 384, timing: 480, paper: 495 };
  for (const [name, { grids }] of Object.entries(PRESETS)) {
    t.is(plan(grids(false)).cells.length, runs[name]);
    t.true(plan(grids(true)).cells.every((cell) => cell.level <= 4));
  }
});

test("flags keep the runs that have their values, or else set them", (t) => {
  const paper = PRESETS.paper.grids(false);
  const narrowed = plan(narrowGrids(paper, { variables: [20], epsilon: [1e-7, 1e-8], threads: [3] })).cells;
  t.is(narrowed.length, 3 * 2 * 3 * 8);
  t.true(narrowed.every((cell) => cell.variables === 20 && cell.threads === 3 && !cell.measure));
  t.throws(() => narrowGrids(paper, { problem: ["fast-decay"], variables: [24] }), { message: /no run/ });
});

test("a config shares its top-level keys, and survives being written", (t) => {
  const study = parseConfig('{"problem":"exp1","repeats":2,"grids":[{"tol":[0.1,0.01]},{"problem":"exp2"}]}', "c");
  const grids = [{ problem: ["exp1"], tol: [0.1, 0.01] }, { problem: ["exp2"] }];
  t.deepEqual(study, { grids, repeats: 2, exactResidual: true });
  t.deepEqual(parseConfig(formatConfig(study), "c"), study);
});

test("a bad config is refused with its cause", (t) => {
  const cases = {
    "{": /not JSON/,
    "[]": /JSON object/,
    '{"version":2}': /version 2/,
    '{"tolerance":1}': /unknown key "tolerance"/,
    '{"tol":"1e-6"}': /"tol" takes numbers/,
    '{"tol":[]}': /no values/,
    '{"method":["cg"]}': /block, r-stage-p/,
    '{"grids":[3]}': /each of "grids"/,
    '{"problem":"exp1","repeats":"2"}': /repeats/,
    '{"problem":"exp1","level":2.5}': /level/,
    '{"problem":"exp1","threads":0}': /threads/,
  };
  for (const [text, message] of Object.entries(cases)) {
    t.throws(() => planStudy(parseConfig(text, "c.json")), { instanceOf: InputError, message }, text);
  }
  const huge = { problem: ["exp1"], seed: range(2000), maxRank: range(2000), threads: range(1000) };
  t.throws(() => plan([huge]), { instanceOf: LimitError });
});
