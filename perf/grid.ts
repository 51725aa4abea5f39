// The default method over a spread of sizes and tolerances, so that no one lucky point stands for its speed.
import { freshSolve, type Solved, type SolveRequest } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const EPSILONS = [1e-7, 1e-8];

/** The true residuals that the baseline's R-stage-p reaches for `EPSILONS`, at level 6 and degree 4, by variables. */
const RESIDUALS: Record<string, Record<number, readonly number[]>> = {
  exp1: { 14: [3.205e-5, 3.844e-6], 17: [3.665e-5, 3.643e-6], 20: [4.2e-5, 5.9e-6], 22: [6.094e-5, 7.468e-6] },
  exp2: { 14: [5.368e-5, 7.1e-6], 17: [5.615e-5, 6.169e-6], 20: [7.867e-5, 9e-6], 22: [8.809e-5, 1.075e-5] },
};

function gflopOf({ profile }: Solved): number {
  return profile.phases.reduce((sum, { gflop }) => sum + gflop, 0);
}

/** Our runs, in turn with those of the other build, if there is one. */
async function paired({ repeats, against }: Suite, request: SolveRequest): Promise<Row> {
  const rounds = await repeat(repeats, async () => [
    await freshSolve(request),
    ...(against ? [await freshSolve({ ...request, root: against })] : []),
  ]);
  const [ours, theirs] = rounds[0];
  const seconds = (at: number): number => median(rounds.map((round) => round[at].seconds));
  return {
    rank: ours.rank,
    GFLOP: gflopOf(ours),
    seconds: seconds(0),
    "one thread %": median(rounds.map(([{ profile }]) => 100 * profile.singleThreadShare)),
    "peak MB": ours.peakMegabytes,
    ...(theirs && {
      "its rank": theirs.rank,
      "its GFLOP": gflopOf(theirs),
      "its seconds": seconds(1),
      "speed-up": median(rounds.map(([a, b]) => b.seconds / a.seconds)),
    }),
  };
}

export async function* grid(suite: Suite): AsyncIterable<Row> {
  const rows: Row[] = [];
  for (const [problem, byVariables] of Object.entries(RESIDUALS)) {
    for (const [count, residuals] of Object.entries(byVariables).slice(0, suite.quick ? 1 : undefined)) {
      for (const [at, tol] of residuals.entries()) {
        const request = { problem, level: 6, variables: Number(count), degree: 4 };
        const measured = await paired(suite, { ...request, options: { tol, threads: suite.threads } });
        rows.push({ problem, variables: request.variables, ε: EPSILONS[at], tol, ...measured });
        yield rows[rows.length - 1];
      }
    }
  }
  const mean = (name: string): number =>
    Math.exp(rows.reduce((sum, row) => sum + Math.log(Number(row[name])), 0) / rows.length);
  const columns = ["rank", "GFLOP", "seconds", "its rank", "its GFLOP", "its seconds", "speed-up"];
  const means = columns.filter((name) => name in rows[0]).map((name) => [name, mean(name)]);
  yield { problem: "geometric mean", ...Object.fromEntries(means) };
}

export async function* levelEight(suite: Suite): AsyncIterable<Row> {
  const options = { tol: RESIDUALS.exp1[20][1], threads: suite.threads };
  if (!suite.quick) yield await paired(suite, { problem: "exp1", level: 8, variables: 20, degree: 4, options });
}

/** Each problem's first tolerance. The twentyfold range below it holds one at which a solve gains a round. */
const LOOSEST = { exp1: 1.8e-5, exp2: 2e-4, "fast-decay": 1e-5 };

/** Each tolerance is a fifth below the last. */
export async function* tightening({ size, threads, repeats, quick }: Suite): AsyncIterable<Row> {
  for (const [problem, loosest] of Object.entries(LOOSEST).slice(0, quick ? 1 : undefined)) {
    const tolerances = Array.from({ length: quick ? 3 : 14 }, (_, step) => loosest * 0.8 ** step);
    const rounds = await repeat(repeats, async () => {
      const round: Solved[] = [];
      for (const tol of tolerances) round.push(await freshSolve({ problem, ...size, options: { tol, threads } }));
      return round;
    });
    for (const [at, solved] of rounds[0].entries()) {
      yield {
        problem,
        tol: tolerances[at],
        rank: solved.rank,
        GFLOP: gflopOf(solved),
        seconds: median(rounds.map((round) => round[at].seconds)),
        ...(at > 0 && {
          "GFLOP over last": gflopOf(solved) / gflopOf(rounds[0][at - 1]),
          "time over last": median(rounds.map((round) => round[at].seconds / round[at - 1].seconds)),
        }),
      };
    }
  }
}

/** Two processes that each start a thread for every core. */
export async function* sharedCores({ size, threads, repeats }: Suite): AsyncIterable<Row> {
  const solve = (): Promise<Solved> =>
    freshSolve({ problem: "exp1", ...size, options: { tol: RESIDUALS.exp1[20][1], threads } });
  const rounds = await repeat(repeats, async () => ({
    inTurn: (await solve()).seconds + (await solve()).seconds,
    together: Math.max(...(await Promise.all([solve(), solve()])).map(({ seconds }) => seconds)),
  }));
  yield {
    "in turn": median(rounds.map(({ inTurn }) => inTurn)),
    together: median(rounds.map(({ together }) => together)),
    ratio: median(rounds.map(({ inTurn, together }) => together / inTurn)),
  };
}
