import test from "ava";
import { machineMemory } from "../../src/support/memory.js";

const memory = (files) => machineMemory(64e9, (path) => files[path]);

test("a version 2 limit counts wherever in the hierarchy it is set", (t) => {
  const task = { "/proc/self/cgroup": "0::/job/step/task\n", "/sys/fs/cgroup/job/step/task/memory.max": "max\n" };
  t.is(memory({}), 64e9);
  t.is(memory(task), 64e9);
  t.is(memory({ ...task, "/sys/fs/cgroup/job/memory.max": "4000000000\n" }), 4e9);
  t.is(memory({ ...task, "/sys/fs/cgroup/job/step/memory.high": "3000000000\n" }), 3e9);
  t.is(memory({ ...task, "/sys/fs/cgroup/memory.max": "2000000000\n" }), 2e9);
  t.is(memory({ ...task, "/sys/fs/cgroup/other/memory.max": "1000\n" }), 64e9);
});

test("a version 1 hard limit counts, and a soft one does not", (t) => {
  const step = {
    "/proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job/step\n0::/\n",
    "/sys/fs/cgroup/memory/other/memory.limit_in_bytes": "1000\n",
    "/sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712\n",
    "/sys/fs/cgroup/memory/slurm/job/step/memory.soft_limit_in_bytes": "1000000\n",
  };
  t.is(memory(step), 64e9);
  t.is(memory({ ...step, "/sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "4000000000\n" }), 4e9);
  t.is(memory({ ...step, "/sys/fs/cgroup/memory/memory.limit_in_bytes": "2000000000\n" }), 2e9, "in a container");
});
