import test from "ava";
import { Block, blockTasks } from "../../src/blocks/block.js";
import { Pool } from "../../src/runtime/pool.js";
import { Stream } from "../../src/runtime/stream.js";

async function ones(stream, rows) {
  return new Block(stream, (await stream.upload(new Float64Array(rows).fill(1), "double")).asColumn());
}

function addTo(stream, out, x, pieces) {
  stream.add(blockTasks.axpby, { out, alpha: 1, x, beta: 1 }, { phase: "vectors", pieces, elements: 1e8 });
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
    t.deepEqual(await sum.read(), new Float64Array(100).fill(1 + counts.length));
    await stream.close();
  });
}

test.serial("a mark's listener sees the steps before it, and none from beyond a fence", async (t) => {
  const pool = new Pool(2, undefined);
  t.teardown(() => pool.close());
  const stream = new Stream(pool);
  const [sum, x] = [await ones(stream, 50), await ones(stream, 50)];
  const seen = [];
  for (let round = 0; round < 6; round++) {
    addTo(stream, sum, x, 4);
    stream.mark(() => seen.push([...new Set(stream.copyOutNow(sum, 1))]));
    stream.fence();
    if (round % 3 === 0) await stream.postIfDue();
  }
  await stream.flush();
  t.deepEqual(seen, [[2], [3], [4], [5], [6], [7]]);

  addTo(stream, sum, x, 4);
  stream.mark(() => {
    throw new Error("from a listener");
  });
  await t.throwsAsync(stream.flush(), { message: "from a listener" });
  await stream.close();
});

test.serial("marks in one program are told their own times, and none is called after a stop", async (t) => {
  const pool = new Pool(1, undefined);
  t.teardown(() => pool.close());
  const stream = new Stream(pool);
  const [sum, x] = [await ones(stream, 5000), await ones(stream, 5000)];
  const times = [performance.now()];
  for (let round = 0; round < 5; round++) {
    addTo(stream, sum, x, 4);
    stream.mark((time) => times.push(time) === 4 && stream.stop(new Error("enough")));
  }
  await t.throwsAsync(stream.flush(), { message: "enough" });
  t.is(times.length, 4);
  t.true([...times, performance.now()].every((time, at) => at === 0 || time > times[at - 1]));
  await stream.close();
});
