import test from "ava";
import fc from "fast-check";
import { Arena } from "../../src/runtime/arena.js";
import { availableThreads } from "../../src/runtime/cpu-limit.js";
import { SlabStore } from "../../src/runtime/slabs.js";

test("the default thread count respects quotas and batch grants", (t) => {
  const threads = (environment, files) => availableThreads(64, environment, (path) => files[path]);
  const version2 = { "/proc/self/cgroup": "0::/job/step\n", "/sys/fs/cgroup/job/step/cpu.max": "max 100000\n" };
  const version1 = {
    "/proc/self/cgroup": "4:cpu,cpuacct:/docker/abc\n",
    "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
  };
  t.is(threads({}, {}), 64);
  t.is(threads({}, version2), 64);
  t.is(threads({}, { ...version2, "/sys/fs/cgroup/job/cpu.max": "450000 100000\n" }), 4);
  t.is(threads({}, { ...version2, "/sys/fs/cgroup/cpu.max": "50000 100000\n" }), 1);
  t.is(threads({}, { ...version1, "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000\n" }), 3);
  t.is(threads({}, { ...version1, "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n" }), 64);
  t.is(threads({ SLURM_CPUS_PER_TASK: "8", SLURM_CPUS_ON_NODE: "32" }, {}), 8);
  t.is(threads({ NSLOTS: "", NCPUS: "many" }, {}), 64);
});

function blockIn(arena, rows, columns) {
  const [address, free] = arena.matrix(rows, columns, "double");
  return { ...address, [Symbol.dispose]: free };
}

test("live blocks never overlap, and freed memory is whole again", (t) => {
  const store = new SlabStore(undefined);
  const actions = fc.array(fc.oneof(fc.record({ rows: fc.nat(300), columns: fc.nat(70) }), fc.nat()), {
    maxLength: 80,
  });
  const property = fc.property(actions, (list) => {
    const arena = new Arena(store, Number.POSITIVE_INFINITY);
    const live = [];
    for (const action of list) {
      if (typeof action === "object") live.push(blockIn(arena, action.rows, action.columns));
      else live.splice(action % (live.length + 1), 1)[0]?.[Symbol.dispose]();
      const spans = live
        .map(({ offset, rows, stride }) => [offset, offset + rows * stride])
        .sort((a, b) => a[0] - b[0]);
      if (spans.some(([from], at) => at > 0 && from < spans[at - 1][1])) return false;
    }
    for (const block of live) block[Symbol.dispose]();
    const { offset } = blockIn(arena, 1e6, 8);
    arena.release();
    return offset === 0;
  });
  t.notThrows(() => fc.assert(property, { seed: 1 }));
});

test("shedding pages spares every live block", (t) => {
  const arena = new Arena(new SlabStore(undefined), Number.POSITIVE_INFINITY);
  const discarded = [];
  arena.store.discard = (_, from, to) => discarded.push([from, to]);
  const lists = [10, 1, 1, 1, 20, 1].map((megabytes) => arena.list(megabytes * 2 ** 17, "double"));
  for (const at of [0, 2, 4]) lists[at][Symbol.dispose]();
  const shed = (megabytes) => {
    arena.shed(megabytes * 2 ** 20);
    return discarded.splice(0).map((range) => range.map((bytes) => bytes / 2 ** 20));
  };
  t.deepEqual(shed(1), []);
  // Requests add up until memory is taken again.
  t.deepEqual(shed(8), [[22, 33]]);
  t.deepEqual(shed(100), [
    [13, 33],
    [0, 10],
  ]);
});
