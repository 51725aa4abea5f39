// What matters to a server or a shell user: start-up, responsiveness, fairness and steady memory.
import { execFile } from "node:child_process";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { benchmarkProblem, createSolver } from "../src/index.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const SMALL = { level: 4, variables: 5, degree: 3 };

async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export async function* startUp({ quick }: Suite): AsyncIterable<Row> {
  // Extra certificates slow every start of Node, which would flatter the ratio.
  const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
  const node = (...words: string[]): Promise<number> =>
    milliseconds(() => promisify(execFile)(process.execPath, words, { env }));
  const cli = fileURLToPath(new URL("../src/cli/main.js", import.meta.url));
  const flags = Object.entries(SMALL).flatMap(([name, value]) => [`--${name}`, String(value)]);
  const pairs = await repeat(quick ? 7 : 21, async () => [
    await node("-e", "0"),
    await node(cli, "solve", "exp1", ...flags),
  ]);
  const [empty, solve] = [0, 1].map((at) => median(pairs.map((pair) => pair[at])));
  yield { "node -e 0, ms": empty, "small solve, ms": solve, ratio: solve / empty };
}

export async function* server({ size, threads, quick }: Suite): AsyncIterable<Row> {
  await using solver = createSolver({ threads });
  const [small, large] = [benchmarkProblem("exp1", SMALL), benchmarkProblem("exp1", size)];

  const resident: number[] = [];
  for (let count = 1; count <= (quick ? 500 : 1000); count++) {
    await solver.solve(small, { seed: count });
    if (count === 50 || count % 500 === 0) resident.push(process.memoryUsage.rss() / 1e6);
  }
  yield { what: "resident MB after 50 solves", value: resident[0] };
  yield { what: "growth by the 500th, %", value: 100 * (resident[1] / resident[0] - 1) };

  if (!quick) yield { what: "growth from the 500th to the 1000th, %", value: 100 * (resident[2] / resident[1] - 1) };

  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  const whole = await milliseconds(() => solver.solve(large));
  delays.disable();
  yield { what: "event loop delay, 99th percentile, ms", value: delays.percentile(99) / 1e6 };
  yield { what: "event loop delay, longest, ms", value: delays.max / 1e6 };

  const aborts: number[] = [];
  for (const share of quick ? [0.02, 0.5] : [0.01, 0.03, 0.1, 0.3, 0.5, 0.7]) {
    const controller = new AbortController();
    const running = solver.solve(large, { signal: controller.signal });
    await sleep(share * whole);
    aborts.push(await milliseconds(() => Promise.all([controller.abort(), running])));
  }
  yield { what: "slowest abort, ms", value: Math.max(...aborts) };

  const smallSolve = async (): Promise<number> =>
    median(await repeat(3, () => milliseconds(() => solver.solve(small))));
  yield { what: "small solve alone, ms", value: await smallSolve() };
  const controller = new AbortController();
  const running = solver.solve(large, { tol: 1e-12, signal: controller.signal });
  await sleep(whole / 2);
  yield { what: "small solve beside a large one, ms", value: await smallSolve() };
  controller.abort();
  await running;
}
