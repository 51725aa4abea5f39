// Groups a study's rows into the figures of its report.
import { cosineLegend, cosineMap, energyPlot } from "../report/accuracy-plots.js";
import { figure, figureRow, paragraph, section } from "../report/page.js";
import { type Point, residualPlot, threadPlot } from "../report/timing-plots.js";
import type { Axis } from "./axes.js";
import { axesExcept, describeCell, groupRows, mean, PROBLEM_AXES, varyingAxes } from "./grouping.js";
import { bestResidual, type FinishedRow } from "./row.js";

export function timingSections(rows: readonly FinishedRow[]): string[] {
  // A measured run's time includes the measuring.
  const problems = groupRows(
    rows.filter((row) => !row.cell.measure),
    PROBLEM_AXES,
  );
  const threaded = problems.filter((group) => varyingAxes(group, ["threads"]).length > 0);
  const figures = (groups: FinishedRow[][], plot: (points: Point[]) => string): string[] => [
    figureRow(groups.map((group) => figure(describeCell(group[0].cell, PROBLEM_AXES), plot(pointsOf(group))))),
  ];
  const estimated = problems.flat().some((row) => row.exactResidual === null);
  const about = `Means over repeats and seeds. Residuals are ${estimated ? "the solver's estimates" : "exact"}.`;
  return [
    section(
      "Time against residual",
      about,
      figures(problems, (points) => residualPlot(points, "seconds")),
    ),
    section(
      "Rank against residual",
      "",
      figures(problems, (points) => residualPlot(points, "rank")),
    ),
    section("Time against threads", "", figures(threaded, threadPlot)),
  ];
}

function pointsOf(rows: readonly FinishedRow[]): Point[] {
  const settingAxes = varyingAxes(rows, axesExcept("method", "tol", "epsilon", "seed"));
  return groupRows(rows, axesExcept("seed")).map((group) => {
    const [{ cell, method, threads }] = group;
    return {
      method,
      threads,
      setting: describeCell(cell, settingAxes) || "defaults",
      title: describeCell(cell, axesExcept(...PROBLEM_AXES, "seed")),
      curve: describeCell(cell, axesExcept("threads", "seed")),
      residual: mean(group.map(bestResidual)),
      seconds: mean(group.map((row) => row.seconds.solve)),
      rank: mean(group.map((row) => row.rank)),
    };
  });
}

export function energySection(rows: readonly FinishedRow[]): string {
  const measured = rows.filter((row) => row.energyErrors?.steps.length);
  return section(
    "Energy error against rank",
    "The error in the energy norm, relative to that of the solution from a full-matrix solve.",
    [figureRow(groupRows(measured, PROBLEM_AXES).map(energyFigure))],
  );
}

function energyFigure(rows: readonly FinishedRow[]): string {
  const steps = rows.flatMap(({ energyErrors, method, index }) =>
    (energyErrors?.steps ?? []).map((step) => ({ ...step, series: method as string, index })),
  );
  return figure(describeCell(rows[0].cell, PROBLEM_AXES), energyPlot(steps, rows[0].energyErrors?.truncatedSvd ?? []));
}

export function anglesSection(rows: readonly FinishedRow[]): string {
  const measured = rows.filter((row) => row.angles?.V[0]?.length && row.cell.repeat === 1);
  const groups = groupRows(measured, PROBLEM_AXES).flatMap((group) => {
    const axes = distinguishingAxes(group);
    const maps = (factor: "V" | "W"): string[] =>
      group.map((row) => figure(`${factor}: ${caption(row, axes)}`, cosineMap(row.angles?.[factor] ?? [])));
    return [
      paragraph(describeCell(group[0].cell, PROBLEM_AXES)),
      figureRow(maps("V"), "small"),
      figureRow(maps("W"), "small"),
      cosineLegend(),
    ];
  });
  return section(
    "Angles to the singular vectors",
    "Cosines between the solution's singular vectors and the columns of each factor. A bright diagonal means that they line up; 2 × 2 blocks belong to equal singular values.",
    groups,
  );
}

/** The axes on which runs of one method differ. */
function distinguishingAxes(rows: readonly FinishedRow[]): Axis[] {
  const byMethod = groupRows(rows, ["method"]);
  return axesExcept("method").filter((axis) => byMethod.some((group) => groupRows(group, [axis]).length > 1));
}

function caption(row: FinishedRow, axes: readonly Axis[]): string {
  return describeCell({ ...row.cell, method: row.method }, ["method", ...axes]);
}
