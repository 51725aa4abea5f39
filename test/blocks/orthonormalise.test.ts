import test from "ava";
import { orthonormalise } from "../../src/blocks/orthonormalise.js";
import { inner, product, TRANSPOSE_B } from "../../src/blocks/products.js";
import { Breakdown } from "../../src/support/errors.js";
import { poolFor } from "../support/blocks.js";

const onPool = poolFor(test);
const [ROWS, COLUMNS] = [6000, 12];
const column = (block, at) => block.columnRange(at, at + 1);

const SPOILERS = {
  independent: () => {},
  "nearly dependent": (y) => column(y, 7).axpby(1, column(y, 2), 1e-9),
  "repeated and zero": (y) => [column(y, 4).assign(column(y, 1)), y.columnRange(9, 11).clear()],
  "all zero": (y) => y.clear(),
};

for (const [name, spoil] of Object.entries(SPOILERS)) {
  test(`${name} columns become orthonormal, and their product with the partner stays`, (t) =>
    onPool(async (space) => {
      const [y, partner] = [ROWS, 20].map((rows) => space.fillRandom(space.block(rows, COLUMNS)));
      spoil(y);
      const before = product(y, partner, TRANSPOSE_B);
      orthonormalise(space, y, partner);
      const skew = inner(y, y).addScaled(-1, space.block(COLUMNS, COLUMNS).setIdentity()).norm();
      const change = product(y, partner, TRANSPOSE_B).addScaled(-1, before).norm();
      t.true((await skew.read()) < 1e-9, `${skew.value}`);
      t.true(change.value <= 1e-12 * (await before.norm().read()), `${change.value}`);
    }));
}

test("the sines are those of the columns as they were given", (t) =>
  onPool(async (space) => {
    const [y, squaredSines] = [space.block(4, 3), space.block(1, 3)];
    await y.write(Float64Array.of(2, 3, 1, 0, 4, 0, 0, 0, 1e-4, 0, 0, 0));
    orthonormalise(space, y, undefined, { squaredSines });
    const found = await squaredSines.read();
    for (const [at, wanted] of [1, 16 / 25, 1e-8].entries())
      t.true(Math.abs(found[at] / wanted - 1) < 1e-6, `${found}`);
  }));

test("a Gram matrix that is never finite ends the next wait with a Breakdown", async (t) => {
  const gramOf = (y) => inner(y, y).scale(y.scalar(0).over(0));
  const work = (space) => {
    orthonormalise(space, space.fillRandom(space.block(50, 3)), undefined, { gramOf });
    return space.flush();
  };
  await t.throwsAsync(onPool(work), { instanceOf: Breakdown });
});
