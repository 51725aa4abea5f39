import * as Plot from "@observablehq/plot";
import type { BasisAndMesh } from "../problems/types.js";
import { singularValues } from "../solver/factors.js";
import { DEFAULTS } from "../solver/options.js";
import type { Problem, SolveOptions, SolveResult } from "../solver/types.js";
import type { DegreeError } from "../statistics/degree-error.js";
import { statistics } from "../statistics/summary.js";
import { facts, figure, figureRow, page, paragraph, section } from "./page.js";
import { explainPhases } from "./phases.js";
import { COLOURS, countAxis, fitsLogAxis, logAxis, render } from "./plot.js";
import { statisticsSection } from "./statistics-plots.js";

export interface SolveReportInput {
  readonly title: string;
  readonly result: SolveResult;
  readonly problem: Problem & BasisAndMesh;
  /** As they were given to the solve. */
  readonly options?: Pick<SolveOptions, "tol" | "epsilon">;
  readonly degreeError?: DegreeError;
}

/** One self-contained HTML page about one solve. */
export async function solveReport(input: SolveReportInput): Promise<string> {
  const { title, result, problem, options: { tol = DEFAULTS.tol, epsilon } = {}, degreeError } = input;
  const tolerance = epsilon === undefined ? tol : undefined;
  const phases = Object.entries(result.seconds.phases)
    .map(([phase, time]) => ({ phase, time }))
    .sort((a, b) => b.time - a.time);
  return page(title, [
    paragraph(result.message),
    facts({
      unknowns: `${result.V.shape[0]} × ${result.W.shape[0]}`,
      terms: problem.K.length,
      method: result.method,
      preconditioner: preconditionerOf(result),
      rank: result.rank,
      tolerance: epsilon === undefined ? tol.toExponential() : `${epsilon.toExponential()} on the change in U`,
      "relative residual": Number.isNaN(result.relativeResidual)
        ? "not measured"
        : result.relativeResidual.toExponential(2),
      converged: result.converged ? "yes" : `no: ${result.stopReason}`,
      ...(degreeError && { "degree error": `about ${degreeError.relativeError.toExponential(1)}` }),
      seconds: result.seconds.solve.toFixed(2),
      threads: result.threads,
      backend: result.backend,
    }),
    section("The solve", "", [
      figureRow([
        figure(
          "Convergence",
          convergencePlot(result, tolerance) || paragraph("The solve stopped before its first check."),
          "The norm of the residual, divided by that of the right-hand side. At the end, any rank that the tolerance does not need is dropped.",
        ),
        figure(
          "Singular values",
          singularValuePlot(result),
          "Those of U. The faster they fall, the lower the rank that a tolerance needs.",
        ),
        figure("Time by phase", phasePlot(phases, result.seconds.solve)),
        figure("What the phases are", explainPhases(phases.map(({ phase }) => phase))),
      ]),
    ]),
    problem.basis ? statisticsSection(statistics(result, problem.basis), problem.mesh, degreeError) : "",
  ]);
}

function preconditionerOf({ dense, preconditioner, sparseSolver }: SolveResult): string {
  if (dense) return "none (dense path)";
  return sparseSolver === "multigrid" ? `${preconditioner} with multigrid` : preconditioner;
}

function convergencePlot({ history, rank, relativeResidual }: SolveResult, tolerance?: number): string {
  const steps = [...history, { rank, relativeResidual }];
  // Between fresh estimates a method repeats its last one, which says nothing about the ranks in between.
  const fresh = steps.filter((step, at) => step.relativeResidual !== steps[at - 1]?.relativeResidual);
  const points = fresh.map((step) => [step.rank, step.relativeResidual] as const);
  const note = relativeResidual === 0 ? paragraph(`The residual is zero at rank ${rank}.`) : "";
  return decayPlot(points, "rank", "relative residual", tolerance) + note;
}

function singularValuePlot(result: SolveResult): string {
  const points = Array.from(singularValues(result), (value, at) => [at + 1, value] as const);
  return decayPlot(points, "index", "singular value") || paragraph("The factors are zero, so there are none.");
}

/** Empty when no point has a place on a log axis. */
function decayPlot(
  all: readonly (readonly [number, number])[],
  xLabel: string,
  yLabel: string,
  tolerance?: number,
): string {
  const points = all.filter(([, y]) => fitsLogAxis(y));
  if (points.length === 0) return "";
  const [xs, ys] = [0, 1].map((coordinate) => points.map((point) => point[coordinate]));
  const title = ([x, y]: readonly number[]): string => `${xLabel} ${x}: ${y.toExponential(2)}`;
  const goals = tolerance === undefined ? [] : [tolerance];
  return render({
    x: countAxis(xLabel, xs),
    // The tolerance's label needs room above its line.
    y: logAxis(yLabel, [...ys, ...goals.flatMap((goal) => [goal, 2 * goal])]),
    marks: [
      Plot.ruleY(goals, { stroke: COLOURS.vermilion, strokeDasharray: "5 3" }),
      Plot.text(goals, {
        y: Plot.identity,
        text: () => "tolerance",
        frameAnchor: "left",
        dx: 6,
        dy: -8,
        fill: COLOURS.vermilion,
      }),
      Plot.line(points, { stroke: COLOURS.blue }),
      points.length <= 100 ? Plot.dot(points, { fill: COLOURS.blue, r: 2.5, title }) : null,
    ],
  });
}

function phasePlot(phases: readonly { phase: string; time: number }[], seconds: number): string {
  if (!(phases[0]?.time > 0)) return paragraph("The solve took no measurable time.");
  const position = { x: "time", y: "phase" };
  const label = ({ time }: { time: number }): string => `${((100 * time) / seconds).toFixed(0)}%`;
  return render({
    height: 56 + 26 * phases.length,
    marginTop: 8,
    marginLeft: 16 + 7.5 * Math.max(...phases.map(({ phase }) => phase.length)),
    marginRight: 44,
    x: { label: "seconds", grid: true, ticks: 5 },
    y: { label: null, domain: phases.map(({ phase }) => phase), tickSize: 0 },
    marks: [
      Plot.barX(phases, { ...position, fill: COLOURS.blue }),
      Plot.text(phases, { ...position, text: label, textAnchor: "start", dx: 5 }),
    ],
  });
}
