import test from "ava";
import { planRound } from "../../src/methods/block-growth.js";

const TOL = 1e-6;
const LIMITS = { fullRank: 4000, mayRepair: true };

/** The plan at rank 200, after rounds that ended at these multiples of the tolerance. */
function planAfter(history, limits = LIMITS, forecastFall = undefined) {
  const checks = history.map(([rank, multiple]) => ({
    rank,
    residual: multiple * TOL,
    bound: 1.12 * multiple * TOL,
    floor: 1e-13,
  }));
  const sizes = Float64Array.from({ length: 200 }, (_, pair) => (pair + 1) ** -3);
  return planRound(checks, sizes, { tol: TOL, maxRank: 1000 }, limits, forecastFall);
}

const before = [100, 20];

test("a near miss is repaired with a few pairs, once", (t) => {
  const plan = planAfter([before, [200, 1.1]]);
  t.true(plan.isRepair);
  t.true(plan.growth >= 8 && plan.growth <= 200 / 4);
  t.falsy(planAfter([before, [180, 1.2], [200, 1.1]]).isRepair);
  t.falsy(planAfter([before, [200, 1.1]], { ...LIMITS, mayRepair: false }).isRepair);
});

test("a near miss after a very steep round takes a round", (t) => {
  t.true(
    planAfter([
      [100, 80],
      [200, 1.1],
    ]).isRepair,
  );
  t.falsy(
    planAfter([
      [100, 150],
      [200, 1.1],
    ]).isRepair,
  );
});

test("a wider miss takes a round, which grows with the miss", (t) => {
  const plans = [1.5, 2, 3, 5].map((multiple) => planAfter([before, [200, multiple]]));
  t.true(plans.every((plan, at) => !plan.isRepair && (at === 0 || plan.growth > plans[at - 1].growth)));
});

test("a steep decay is finished in one round from 100 times tol, and from further off the round aims within that", (t) => {
  const [near, far] = [100, 400].map((multiple) =>
    planAfter([
      [100, 100 * multiple],
      [200, multiple],
    ]),
  );
  t.true(near.isLast);
  t.true(Math.abs(100 * near.requiredFall - 1) < 1e-9);
  t.false(far.isLast);
  t.true(400 * far.requiredFall > 50 && 400 * far.requiredFall < 150);
});

test("products are whole after a round that gained little", (t) => {
  t.true(planAfter([before, [200, 5]]).error > 0);
  t.is(planAfter([before, [200, 18]]).error, 0);
});

test("directions that overstated the last round's residual are asked for less in the next", (t) => {
  const history = [
    [100, 5000],
    [200, 50],
  ];
  const [exact, overstated] = [0.01, 0.05].map((forecastFall) => planAfter(history, LIMITS, forecastFall));
  t.true(Math.abs(50 * exact.requiredFall - 1) < 1e-9);
  t.true(overstated.requiredFall > 2 * exact.requiredFall);
  t.is(overstated.growth, exact.growth);
});

test("a round that reaches full rank relaxes all the way to tol, however few pairs it adds", (t) => {
  const history = [
    [100, 1000],
    [200, 60],
  ];
  const plan = planAfter(history, { ...LIMITS, fullRank: 206 });
  t.is(plan.growth, 6);
  t.true(60 * plan.reduction < 1);
});

test("a sweep at full rank is screened unless it is to go very deep", (t) => {
  const [shallow, deep] = [3, 300].map((multiple) =>
    planAfter(
      [
        [100, 1e4],
        [200, multiple],
      ],
      { ...LIMITS, fullRank: 200 },
    ),
  );
  t.deepEqual([shallow.growth, deep.growth], [0, 0]);
  t.true(shallow.error > 0 && shallow.error < 0.3 * shallow.reduction * 3 * TOL);
  t.is(deep.error, 0);
});
