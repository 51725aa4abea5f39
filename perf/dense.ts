// Dense equations of full rank, beside SciPy's solvers. Ours starts cold, and its time includes the factors.
import { join } from "node:path";
import { freshSolve } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const TOL = 1e-10;

export async function* dense({ quick, repeats, threads, baseline, scratch }: Suite): AsyncIterable<Row> {
  if (!baseline) return;
  const order = quick ? 400 : 1000;
  for (const kind of ["lyapunov", "symmetric", "sylvester", "stein"]) {
    const file = join(scratch, "dense.npz");
    await baseline.ask({ task: "write-dense", kind, order, file });
    const request = { task: "dense", kind, order };
    const runs = await repeat(repeats, async () => ({
      theirs: await baseline.ask(request, threads),
      ours: await freshSolve({ problem: file, options: { threads, tol: TOL } }),
    }));
    const [ours, theirs] = (["ours", "theirs"] as const).map((who) => median(runs.map((run) => run[who].seconds)));
    const [{ ours: solved, theirs: answer }] = runs;
    yield {
      equation: kind,
      order,
      rank: solved.rank,
      residual: solved.residual,
      seconds: ours,
      "peak MB": solved.peakMegabytes,
      "SciPy residual": answer.residual,
      "SciPy seconds": theirs,
      "times faster": theirs / ours,
    };
  }
}
