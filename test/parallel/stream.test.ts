import test from "ava";
import { Pool } from "../../src/parallel/pool.js";
import { Stream } from "../../src/parallel/stream.js";

async function ones(stream, rows) {
  return (await stream.upload(new Float64Array(rows).fill(1), "double")).asColumn();
}

function addTo(stream, out, x, pieces) {
  stream.add("combine", { out, alpha: 1, x, beta: 1 }, { phase: "vectors", pieces, elements: 1e8 });
}

for (const threads of [1, 3]) {
  test.serial(`with ${threads} threads, every piece is done once, even after a step that was broken off`, async (t) => {
    t.timeout(60_000);
    const pool = new Pool(threads, undefined);
    t.teardown(() => pool.close());
    const broken = new Stream(pool);
    addTo(broken, await ones(broken, 100), undefined, 40);
    await t.throwsAsync(broken.flush(), { message: /worker thread failed/ });
    await broken.close();

    const stream = new Stream(pool);
    const [sum, x] = [await ones(stream, 100), await ones(stream, 100)];
    const counts = [40, 1, 2, 3, 7, 100, 40, 40];
    for (const pieces of counts) addTo(stream, sum, x, pieces);
    t.deepEqual(await stream.read(sum), new Float64Array(100).fill(1 + counts.length));
    await stream.close();
  });
}

test.serial("what follows a posted program sees its result, and nothing recorded later", async (t) => {
  const pool = new Pool(2, undefined);
  t.teardown(() => pool.close());
  const stream = new Stream(pool);
  const [sum, x] = [await ones(stream, 50), await ones(stream, 50)];
  const seen = [];
  for (let round = 0; round < 5; round++) {
    addTo(stream, sum, x, 4);
    await stream.post(() => seen.push([...new Set(stream.copyOutNow(sum, 1))]));
  }
  await stream.flush();
  t.deepEqual(seen, [[2], [3], [4], [5], [6]]);

  addTo(stream, sum, x, 4);
  await stream.post(() => {
    throw new Error("from afterwards");
  });
  await t.throwsAsync(stream.flush(), { message: "from afterwards" });
  await stream.close();
});
