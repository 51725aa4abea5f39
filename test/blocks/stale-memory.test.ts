// Blocks are handed out uncleared, so no result may depend on what their memory held.
import test from "ava";
import { sortBySize } from "../../src/blocks/balancing.js";
import { orthonormalise } from "../../src/blocks/orthonormalise.js";
import { rotateToPrincipalAxes } from "../../src/blocks/small-matrices.js";
import { poolFor } from "../support/blocks.js";

const onPool = poolFor(test);

const OPERATIONS = {
  "principal axes": (_, x) => rotateToPrincipalAxes(x, [x]),
  "an orthonormal basis": (space, x) => {
    orthonormalise(space, x);
    return x.read();
  },
  "pairs sorted by size": async (_, x) => (await sortBySize([x])).values,
};

for (const [name, operation] of Object.entries(OPERATIONS)) {
  test(`${name}: the lower triangle of a Gram matrix is never read`, async (t) => {
    const after = (stale) =>
      onPool(async (space) => {
        const x = space.fillRandom(space.block(300, 70));
        const used = space.block(1, 2 ** 17);
        await used.write(new Float64Array(used.size).fill(stale));
        used[Symbol.dispose]();
        return operation(space, x);
      });
    const clean = await after(0);
    t.true(clean[0] !== 0);
    for (const stale of [Number.NaN, 1e300]) t.deepEqual(await after(stale), clean);
  });
}
