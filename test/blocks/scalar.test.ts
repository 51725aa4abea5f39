import test from "ava";
import { blockOf, poolFor } from "../support/blocks.js";

const onPool = poolFor(test);

test("the workers run a loop on scalars: Heron's square root", async (t) => {
  await onPool(async (space) => {
    const x = await blockOf(space, [[1, 1]]);
    const [square, root, running] = [x.dot(x), x.scalar(2), x.scalar(1)];
    running.repeatWhileSet(() => {
      root.set(root.plus(square.over(root)).times(0.5));
      running.set(root.power(2).plus(square.negated()).exceeds(1e-15));
    });
    t.true(Math.abs((await x.scale(root).read())[1] - Math.SQRT2) < 1e-15);
  });
});

test("a scalar whose registers were handed out again is refused, and a counter is not", async (t) => {
  await onPool(async (space) => {
    const x = await blockOf(space, [[3]]);
    const [old, counter] = [x.dot(x), space.counter()];
    for (let turn = 0; turn < 20_000; turn++) counter.add(x.scalar(1));
    t.is(await counter.read(), 20_000);
    t.throws(() => x.scale(old), { message: /handed out again/ });
  });
});
