// Twelve kinds of equation, each by the default method, beside the method made for it.
import { join } from "node:path";
import type { Baseline } from "./baseline.js";
import { freshSolve } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const QUICK_KINDS = ["stein", "frequency-sweep"];
const KINDS = [
  ...QUICK_KINDS,
  "lyapunov-2d",
  "lyapunov-3d",
  "lyapunov-convection",
  "inclusions",
  "space-time-heat",
  "separable-coefficient",
  "lognormal",
  "mixed-darcy",
  "diffusion-3d",
  "convection-3d",
];
const TOL = 1e-6;
const TIGHT_TOL = 1e-9;

async function write(baseline: Baseline, scratch: string, kind: string, variant?: number): Promise<string> {
  const file = join(scratch, "gallery.mat");
  await baseline.ask({ task: "gallery", kind, variant, file });
  return file;
}

/** The specialist runs once, with as many threads for OpenBLAS as we have. */
export async function* gallery({ baseline, scratch, quick, repeats, threads }: Suite): AsyncIterable<Row> {
  if (!baseline) return;
  const logRatios: number[] = [];
  for (const kind of quick ? QUICK_KINDS : KINDS) {
    const problem = await write(baseline, scratch, kind);
    const first = await freshSolve({ problem, options: { tol: TOL, threads }, exact: true });
    const others = await repeat(repeats - 1, () => freshSolve({ problem, options: { tol: TOL, threads } }));
    const seconds = median([first, ...others].map((run) => run.seconds));
    const specialist = await baseline.ask({ task: "specialist", kind, tol: TOL }, threads);
    logRatios.push(Math.log(specialist.seconds / seconds));
    const { preconditioner, rank, residual, peakMegabytes } = first;
    yield {
      kind,
      preconditioner,
      rank,
      "exact residual": residual,
      seconds,
      "peak MB": peakMegabytes,
      "specialist's rank": specialist.rank,
      "specialist's seconds": specialist.seconds,
      ratio: specialist.seconds / seconds,
    };
  }
  yield { kind: "geometric mean", ratio: Math.exp(logRatios.reduce((sum, log) => sum + log) / logRatios.length) };
}

/** Each kind to a tight tolerance, and on other meshes with its terms shuffled, renumbered and once exchanged. */
export async function* galleryVariants({ baseline, scratch, quick, threads }: Suite): AsyncIterable<Row> {
  if (!baseline) return;
  for (const kind of quick ? QUICK_KINDS : KINDS) {
    for (const [variant, mesh] of [
      [undefined, "usual"],
      [0, "coarser, exchanged"],
      [1, "finer"],
    ] as const) {
      const problem = await write(baseline, scratch, kind, variant);
      const tol = variant === undefined ? TIGHT_TOL : TOL;
      const solved = await freshSolve({ problem, options: { tol, threads }, exact: true, mayStop: true });
      const { stopReason, preconditioner, rank, residual, seconds } = solved;
      yield { kind, mesh, tol, stopReason, preconditioner, rank, "exact residual": residual, seconds };
    }
  }
}
