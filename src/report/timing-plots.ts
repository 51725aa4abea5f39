import * as Plot from "@observablehq/plot";
import { axesExcept, describeCell, groupRows, mean, PROBLEM_AXES, varyingAxes } from "../study/grouping.js";
import { bestResidual, type FinishedRow } from "../study/row.js";
import { figure, figureRow, paragraph, section } from "./page.js";
import { countAxis, fitsLogAxis, logAxis, render, seriesColours } from "./plot.js";

const SYMBOLS = ["circle", "square", "triangle", "diamond", "plus", "times", "star", "wye"] as const;

/** The mean over a cell's repeats and seeds. */
interface Point {
  readonly method: string;
  /** The parameters other than the method and where it stops. */
  readonly setting: string;
  readonly title: string;
  /** Equal for points that differ only in threads. */
  readonly curve: string;
  readonly threads: number;
  readonly residual: number;
  readonly seconds: number;
  readonly rank: number;
}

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

function residualPlot(all: readonly Point[], quantity: "seconds" | "rank"): string {
  const points = all.filter((point) => fitsLogAxis(point.residual) && fitsLogAxis(point.seconds));
  const note = paragraph(points.length < all.length ? "Runs with a zero residual have no place on a log axis." : "");
  if (points.length === 0) return note;
  const settings = [...new Set(points.map((point) => point.setting))];
  const bySymbol = settings.length > 1 && settings.length <= SYMBOLS.length;
  const values = points.map((point) => point[quantity]);
  const plot = render({
    x: logAxis(
      "relative residual",
      points.map((point) => point.residual),
    ),
    y: (quantity === "seconds" ? logAxis : countAxis)(quantity, values),
    color: seriesColours(points.map((point) => point.method)),
    symbol: bySymbol ? { domain: settings, range: SYMBOLS, legend: true } : undefined,
    marks: [
      Plot.dot(points, {
        x: "residual",
        y: quantity,
        stroke: "method",
        symbol: bySymbol ? "setting" : "circle",
        r: 4.5,
        title: "title",
      }),
    ],
  });
  return plot + note;
}

function threadPlot(points: readonly Point[]): string {
  const position = { x: "threads", y: "seconds" };
  const ticks = [...new Set(points.map((point) => point.threads))];
  return render({
    x: { type: "log", label: "threads", ticks, tickFormat: (count: number) => String(count), inset: 12, grid: true },
    y: logAxis("seconds", points.map((point) => point.seconds).filter(fitsLogAxis)),
    color: seriesColours(points.map((point) => point.method)),
    marks: [
      Plot.line(points, { ...position, z: "curve", stroke: "method", sort: "threads" }),
      Plot.dot(points, { ...position, fill: "method", title: "title" }),
    ],
  });
}
