// How the default method's time and memory change with the threads and with the problem.
import type { Profile } from "../src/index.js";
import { freshSolve, type Solved, type SolveRequest } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

/** About what R-stage-p reaches with `ε = 1e-8` at the paper's size. */
const TOLERANCES = { exp1: 5.9e-6, exp2: 9e-6 };
const ESTIMATED_CORES = [16, 64];

/** From a one-thread profile: a step of `n` equal pieces takes `ceil(n / cores)` turns. */
function estimatedSeconds({ serialSeconds, secondsByPieces }: Profile, cores: number): number {
  const turns = ([pieces, seconds]: [string, number]): number =>
    (seconds * Math.ceil(Number(pieces) / cores)) / Number(pieces);
  return Object.entries(secondsByPieces).reduce((sum, entry) => sum + turns(entry), serialSeconds);
}

async function* overThreads(suite: Suite, problem: string, tol: number, keptPool: boolean): AsyncIterable<Row> {
  const counts = [...new Set([1, ...[2, 4, 8, 16, 32, 64].filter((count) => count < suite.threads), suite.threads])];
  const rounds = await repeat(suite.repeats, async () => {
    const round: Solved[] = [];
    for (const count of counts)
      round.push(await freshSolve({ problem, ...suite.size, keptPool, options: { tol, threads: count } }));
    return round;
  });
  const typical = (figure: (round: Solved[]) => number): number => median(rounds.map(figure));
  const pool = keptPool ? "kept" : "fresh";
  for (const [at, count] of counts.entries()) {
    yield {
      problem,
      pool,
      threads: count,
      seconds: typical((round) => round[at].seconds),
      "speed-up": typical((round) => round[0].seconds / round[at].seconds),
      "unsplit %": typical((round) => (100 * round[at].profile.serialSeconds) / round[at].seconds),
      ...(!keptPool && {
        "peak MB": typical((round) => round[at].peakMegabytes),
        "bound MB": rounds[0][at].allowedMegabytes,
      }),
    };
  }
  for (const cores of ESTIMATED_CORES.filter((count) => count > suite.threads)) {
    const seconds = typical(([one]) => estimatedSeconds(one.profile, cores));
    const speedUp = typical(([one]) => one.seconds) / seconds;
    yield { problem, pool, threads: `${cores} (estimate)`, seconds, "speed-up": speedUp };
  }
}

export async function* threads(suite: Suite): AsyncIterable<Row> {
  for (const keptPool of suite.quick ? [false] : [false, true]) {
    for (const [problem, tol] of Object.entries(TOLERANCES)) yield* overThreads(suite, problem, tol, keptPool);
  }
}

async function measure(request: SolveRequest, repeats: number): Promise<Row> {
  const runs = await repeat(repeats, () => freshSolve(request));
  const { unknowns, rank, residual, allowedMegabytes } = runs[0];
  const seconds = median(runs.map((run) => run.seconds));
  return {
    unknowns,
    rank,
    residual,
    seconds,
    "peak MB": median(runs.map((run) => run.peakMegabytes)),
    "bound MB": allowedMegabytes,
  };
}

export async function* growth({ size, threads, quick, repeats }: Suite): AsyncIterable<Row> {
  const changes = [
    {},
    ...(quick ? [1] : [1, 2]).map((step) => ({ level: size.level + step })),
    ...[-8, 4].map((step) => ({ variables: size.variables + step })),
    ...(quick ? [1e-4, 1e-7] : [1e-4, 1e-7, 1e-9]).map((tol) => ({ tol })),
  ];
  let first: Row | undefined;
  for (const change of changes) {
    const { tol, ...sized } = { ...size, tol: TOLERANCES.exp1, ...change };
    const row = await measure({ problem: "exp1", ...sized, options: { tol, threads } }, repeats);
    first ??= row;
    yield {
      level: sized.level,
      variables: sized.variables,
      tol,
      ...row,
      "time over first": Number(row.seconds) / Number(first.seconds),
    };
  }
}

export async function* warmStart({ size, threads, repeats }: Suite): AsyncIterable<Row> {
  for (const problem of Object.keys(TOLERANCES)) {
    const request = { problem, ...size, options: { tol: 1e-6, threads } };
    const pairs = await repeat(repeats, async () => [
      await freshSolve(request),
      await freshSolve({ ...request, warmFrom: 1e-5 }),
    ]);
    const [fresh, warm] = [0, 1].map((at) => median(pairs.map((pair) => pair[at].seconds)));
    yield { problem, "afresh to 1e-6": fresh, "from 1e-5": warm, ratio: warm / fresh };
  }
}

export async function* levelNine({ threads }: Suite): AsyncIterable<Row> {
  yield await measure(
    { problem: "exp1", level: 9, variables: 20, degree: 4, options: { tol: 1e-5, threads }, exact: true },
    1,
  );
}
