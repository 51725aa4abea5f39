import * as Plot from "@observablehq/plot";
import { paragraph } from "./page.js";
import { countAxis, fitsLogAxis, logAxis, render, seriesColours } from "./plot.js";

const SYMBOLS = ["circle", "square", "triangle", "diamond", "plus", "times", "star", "wye"] as const;

/** One run, or the mean of several. */
export interface Point {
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

export function residualPlot(all: readonly Point[], quantity: "seconds" | "rank"): string {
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

export function threadPlot(points: readonly Point[]): string {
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
