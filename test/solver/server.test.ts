import { execFile } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { Worker } from "node:worker_threads";
import test from "ava";
import {
  benchmarkProblem,
  CallbackError,
  createSolver,
  InputError,
  UnavailableError,
  WorkerError,
} from "../../src/index.js";
import { solverOn } from "../../src/solver/create-solver.js";
import { Engine } from "../../src/solver/engine.js";
import { METHODS } from "../../src/solver/types.js";
import { lyapunovLike, sameBits } from "../support/equations.js";

const engine = new Engine({ threads: 2 });
const solver = solverOn(engine);
test.after.always(() => solver.close());

const small = benchmarkProblem("exp1", { level: 3, variables: 3, degree: 2 });
const medium = benchmarkProblem("exp2", { level: 5, variables: 14, degree: 3 });
/** Runs for minutes unless it is stopped. */
const ENDLESS = { method: "pgd-gs", tau: 0, updateEvery: 1, tol: 1e-12 };
const LIBRARY = JSON.stringify(new URL("../../src/index.js", import.meta.url).href);

function atRank(rank, action) {
  return (progress) => void (progress.rank === rank && action(progress));
}

test.serial("eight concurrent solves give the same bits as each alone", async (t) => {
  const cases = [
    ...METHODS.map((method) => [medium, { method, maxRank: method === "block" ? 60 : 10 }]),
    [lyapunovLike(500), {}],
    [small, {}],
  ];
  const together = await Promise.all(cases.map((args) => solver.solve(...args)));
  for (const [at, args] of cases.entries()) t.true(sameBits(together[at], await solver.solve(...args)));
});

test.serial("a small solve finishes while a large one runs, even on one thread", async (t) => {
  await using single = createSolver({ threads: 1 });
  const controller = new AbortController();
  const large = single.solve(medium, { ...ENDLESS, signal: controller.signal });
  t.true((await single.solve(small)).converged);
  controller.abort();
  t.is((await large).stopReason, "aborted");
});

test.serial("an abort gives the best factors so far, with their residual", async (t) => {
  for (const [options, rank] of [
    [ENDLESS, 6],
    [{ tol: 1e-12 }, 8],
  ]) {
    const controller = new AbortController();
    const onProgress = (progress) => void (progress.rank >= rank && setImmediate(() => controller.abort()));
    const result = await solver.solve(medium, { ...options, signal: controller.signal, onProgress });
    t.like(result, { converged: false, stopReason: "aborted" });
    t.true(result.rank >= rank);
    t.true(Math.abs(Math.log((await solver.exactResidual(medium, result)) / result.relativeResidual)) < Math.log(2));
  }
});

test.serial("a solve aborted before it starts gives back what it was given", async (t) => {
  const signal = AbortSignal.abort();
  t.like(await solver.solve(small, { signal }), { stopReason: "aborted", rank: 0, relativeResidual: 1 });
  const initial = await solver.solve(small);
  t.deepEqual((await solver.solve(small, { signal, initial })).V.data, initial.V.data);
});

test.serial("a time limit stops a solve", async (t) => {
  t.like(await solver.solve(medium, { ...ENDLESS, timeLimit: 0.2 }), { converged: false, stopReason: "time-limit" });
});

test.serial("a callback that throws or rejects fails its own solve alone", async (t) => {
  const cause = new Error("no");
  const bystander = solver.solve(medium, { tol: 1e-3 });
  const thrower = () => {
    throw cause;
  };
  for (const onProgress of [thrower, () => Promise.reject(cause)]) {
    t.is(
      (await t.throwsAsync(solver.solve(medium, { ...ENDLESS, onProgress }), { instanceOf: CallbackError })).cause,
      cause,
    );
  }
  t.true((await bystander).converged);
});

test.serial("progress gives the current factors, during the call only", async (t) => {
  let [kept, factors] = [];
  const onProgress = atRank(3, (progress) => {
    [kept, factors] = [progress, progress.factors()];
  });
  await solver.solve(small, { method: "r-stage-p", onProgress });
  t.deepEqual(factors.V.data, (await solver.solve(small, { method: "r-stage-p", maxRank: 3 })).V.data);
  t.throws(() => kept.factors(), { instanceOf: InputError });
});

test.serial("progress shows each step's own factors, while the next step is already recorded", async (t) => {
  // An enhancement follows rank 34, and the storage grows after rank 32.
  for (const maxRank of [32, 34]) {
    let shown = {};
    const onProgress = atRank(maxRank, (progress) => {
      shown = progress.factors();
    });
    await solver.solve(medium, { method: "r-stage-p", maxRank: 40, onProgress });
    const stopped = await solver.solve(medium, { method: "r-stage-p", maxRank });
    t.true(sameBits({ ...shown, relativeResidual: stopped.relativeResidual }, stopped));
  }
});

test.serial("workers that die fail that solve, and the pool solves the next", async (t) => {
  const expected = await solver.solve(medium, { tol: 1e-3 });
  // A worker that dies between two tasks costs nothing, so this goes on until one dies in a task.
  let killer = undefined as NodeJS.Timeout | undefined;
  const deaths = [];
  const onProgress = atRank(20, () => {
    killer = setInterval(() => deaths.push(engine.pool.start().threads[0].terminate()), 50);
  });
  await t.throwsAsync(solver.solve(medium, { ...ENDLESS, onProgress }), {
    instanceOf: WorkerError,
    message: /worker thread died/,
  });
  clearInterval(killer);
  await Promise.all(deaths);
  t.true(sameBits(await solver.solve(medium, { tol: 1e-3 }), expected));
});

test.serial("inputs are not changed, and changing them mid-solve does no harm", async (t) => {
  const problem = benchmarkProblem("exp1", { level: 4, variables: 4, degree: 2 });
  const initial = await solver.solve(problem, { tol: 1e-2 });
  const arrays = [...problem.K, ...problem.G].flatMap(({ rowPointers, columnIndices, values }) => [
    rowPointers,
    columnIndices,
    values,
  ]);
  arrays.push(...[problem.f, problem.g].map((vector) => vector.data ?? vector), initial.V.data, initial.W.data);
  const copies = arrays.map((array) => array.slice());
  const expected = await solver.solve(problem, { initial });
  t.deepEqual(arrays, copies);

  const spoil = () => arrays.map((array) => array.fill(1e9));
  t.true(sameBits(await solver.solve(problem, { initial, onProgress: spoil }), expected));
  for (const [at, array] of arrays.entries()) array.set(copies[at]);
  const racing = solver.solve(problem);
  spoil();
  await t.throwsAsync(racing, { instanceOf: InputError });
});

test.serial("the queue is bounded, a waiting solve can be aborted, and close waits for accepted work", async (t) => {
  const bounded = createSolver({ threads: 1, maxConcurrent: 1, maxQueue: 2 });
  const [running, waiting] = [new AbortController(), new AbortController()];
  const first = bounded.solve(medium, { ...ENDLESS, signal: running.signal });
  const second = bounded.solve(small, { signal: waiting.signal });
  const third = bounded.solve(small);
  await t.throwsAsync(bounded.solve(small), { instanceOf: UnavailableError, message: /queue is full/ });
  waiting.abort();
  t.like(await second, { stopReason: "aborted", rank: 0 });
  const closed = bounded.close();
  await t.throwsAsync(bounded.solve(small), { instanceOf: UnavailableError, message: /closed/ });
  running.abort();
  t.is((await first).stopReason, "aborted");
  t.true((await third).converged);
  await closed;
});

const SMALL = 'k.benchmarkProblem("exp1", { level: 3, variables: 3, degree: 2 })';

test.serial("a solver works from a worker thread", async (t) => {
  const code = `import(${LIBRARY}).then(async (k) => {
    const solver = k.createSolver({ threads: 2 });
    require("node:worker_threads").parentPort.postMessage((await solver.solve(${SMALL})).V.data);
    await solver.close();
  })`;
  const [data] = await once(new Worker(code, { eval: true }), "message");
  t.deepEqual(data, (await solver.solve(small)).V.data);
});

async function runScript(body, env = {}) {
  const script = `import * as k from ${LIBRARY}; ${body}`;
  return promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    env: { ...process.env, ...env },
    timeout: 60_000,
  });
}

test.serial("a script exits by itself, even with a solver left open", async (t) => {
  const { stdout, stderr } = await runScript(
    `console.log((await k.solve(${SMALL})).backend, (await k.createSolver().solve(${SMALL})).backend)`,
  );
  t.deepEqual([stdout, stderr], ["native native\n", ""]);
});

test.serial("falling back to the portable kernels says so once", async (t) => {
  const { stdout, stderr } = await runScript(`for (const _ of [1, 2]) console.log((await k.solve(${SMALL})).backend)`, {
    KRONSOLVE_ADDON: "missing.node",
  });
  t.is(stdout, "portable\nportable\n");
  t.regex(stderr, /^kronsolve: using the slower portable kernels.*\n$/);
});
