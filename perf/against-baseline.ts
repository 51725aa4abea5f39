// Whole solves beside the NumPy/SciPy baseline. Ours must reach the true residual that the baseline reached.
import { join } from "node:path";
import type { Method } from "../src/index.js";
import type { Answer, Baseline } from "./baseline.js";
import { freshSolve, type Solved, type SolveRequest } from "./fresh-solve.js";
import { median, type Row, type Suite } from "./suite.js";

type Request = { readonly problem: string; readonly method: Method; readonly epsilon?: number; readonly tol?: number };

/** One case of the baseline, on the better of its BLAS thread counts. */
class Rival {
  readonly runs: Answer[] = [];
  blasThreads = 1;

  private constructor(
    private readonly baseline: Baseline,
    readonly request: Request,
  ) {}

  /** Makes the first run, which finds the residual. A run on all threads is given up once it is the slower. */
  static async start(
    baseline: Baseline,
    { size, threads }: Suite,
    request: Request,
    tryAllThreads = true,
  ): Promise<Rival> {
    const rival = new Rival(baseline, { task: "solve", ...size, ...request } as Request);
    const first = await baseline.ask({ ...rival.request, residual: true });
    if (threads > 1 && tryAllThreads && (await baseline.beats(rival.request, threads, first.seconds)))
      rival.blasThreads = threads;
    rival.runs.push(rival.blasThreads > 1 ? { ...first, ...(await baseline.ask(rival.request, threads)) } : first);
    return rival;
  }

  async runAgain(): Promise<void> {
    this.runs.push(await this.baseline.ask(this.request, this.blasThreads));
  }
}

/** Runs the rivals and our solves in turn, and gives a row for each pairing. */
async function* race(
  { repeats }: Suite,
  pairings: readonly [ours: SolveRequest, rival: Rival][],
  label: string,
): AsyncIterable<Row> {
  const solved = new Map<SolveRequest, Solved[]>(pairings.map(([ours]) => [ours, []]));
  for (let round = 0; round < repeats; round++) {
    if (round > 0) for (const rival of new Set(pairings.map((pairing) => pairing[1]))) await rival.runAgain();
    for (const [ours, runs] of solved) runs.push(await freshSolve({ ...ours, exact: round === 0 }));
  }
  for (const [ours, rival] of pairings) {
    const runs = solved.get(ours) as Solved[];
    if (!(runs[0].residual <= (ours.options.tol as number)))
      throw new Error(`${label}: the residual ${runs[0].residual} misses its tolerance`);
    yield {
      problem: label,
      method: ours.options.method as string,
      rank: runs[0].rank,
      residual: runs[0].residual,
      seconds: median(runs.map(({ seconds }) => seconds)),
      baseline: rival.request.method,
      "its rank": rival.runs[0].rank,
      "its residual": rival.runs[0].residual,
      "its seconds": median(rival.runs.map(({ seconds }) => seconds)),
      "BLAS threads": rival.blasThreads,
      "speed-up": median(runs.map(({ seconds }, round) => rival.runs[round].seconds / seconds)),
    };
  }
}

function ours({ size, threads }: Suite, problem: string, method: Method, tol: number, epsilon?: number): SolveRequest {
  return { problem, ...size, options: { method, tol, threads, coupledTol: epsilon && 100 * epsilon } };
}

export async function* solves(suite: Suite): AsyncIterable<Row> {
  const { baseline, quick } = suite;
  for (const problem of quick ? ["exp1"] : ["exp1", "exp2", "fast-decay"]) {
    if (!baseline) {
      for (const method of ["r-stage-p", "block"] as const) {
        const { rank, residual, seconds } = await freshSolve({ ...ours(suite, problem, method, 6e-6), exact: true });
        yield { problem, method, rank, residual, seconds };
      }
      continue;
    }
    const paper = await Rival.start(baseline, suite, { problem, method: "r-stage-p", epsilon: 1e-8 });
    const tol = paper.runs[0].residual;
    const blocked = await Rival.start(baseline, suite, { problem, method: "block", tol });
    const block = ours(suite, problem, "block", tol);
    yield* race(
      suite,
      [
        [ours(suite, problem, "r-stage-p", tol, 1e-8), paper],
        [block, paper],
        [block, blocked],
      ],
      problem,
    );
  }
}

export async function* pgdSolves(suite: Suite): AsyncIterable<Row> {
  if (!suite.baseline) return;
  for (const method of ["pgd-update", "pgd-gs"] as const) {
    // These runs take minutes, so a thread count that lost on one problem is not tried on the next.
    let tryAllThreads = true;
    for (const problem of suite.quick ? ["exp1"] : ["exp1", "exp2"]) {
      const rival: Rival = await Rival.start(suite.baseline, suite, { problem, method, epsilon: 1e-7 }, tryAllThreads);
      tryAllThreads = rival.blasThreads > 1;
      yield* race(suite, [[ours(suite, problem, method, rival.runs[0].residual, 1e-7), rival]], problem);
    }
  }
}

export async function* controlSolves(suite: Suite): AsyncIterable<Row> {
  const { baseline, rail, scratch } = suite;
  if (!baseline) return;
  for (const [label, problem] of Object.entries({
    "reaction-diffusion": "reaction-diffusion",
    ...(rail && { rail }),
  })) {
    const folder = join(scratch, label);
    await baseline.ask({ task: "write", problem, folder });
    const rival = await Rival.start(baseline, suite, { problem, method: "block", tol: 1e-6 });
    yield* race(suite, [[ours(suite, folder, "block", rival.runs[0].residual), rival]], label);
  }
}
