import * as Plot from "@observablehq/plot";
import { colourBar, heatMap, type Range } from "./heat-map.js";
import { paragraph } from "./page.js";
import { countAxis, fitsLogAxis, logAxis, render, seriesColours, TRUNCATED_SVD } from "./plot.js";

const COSINE_POWERS: Range = [-6, 0];
const MAP_PIXELS = 158;

export interface EnergyError {
  readonly rank: number;
  readonly error: number;
  readonly series: string;
  /** Equal for the points of one curve. */
  readonly index: number;
}

/** `leastErrors` are those of the truncated SVD, from rank 1 on. */
export function energyPlot(steps: readonly EnergyError[], leastErrors: readonly number[]): string {
  const best = leastErrors.map((error, at) => ({ rank: at + 1, error }));
  const [computed, truncated] = [steps, best].map((points) => points.filter(({ error }) => fitsLogAxis(error)));
  const all = [...computed, ...truncated];
  if (all.length === 0) return paragraph("Every error is zero.");
  const position = { x: "rank", y: "error" };
  return render({
    x: countAxis(
      "rank",
      all.map((point) => point.rank),
    ),
    y: logAxis(
      "relative energy error",
      all.map((point) => point.error),
    ),
    color: seriesColours([...steps.map((step) => step.series), TRUNCATED_SVD]),
    marks: [
      Plot.line(computed, { ...position, z: "index", stroke: "series" }),
      // Curves that coincide stay visible, since each is marked at different ranks.
      Plot.dot(computed, {
        ...position,
        filter: ({ rank, index }) => (rank + index) % 5 === 0,
        fill: "series",
        r: 3.5,
      }),
      Plot.line(truncated, { ...position, stroke: () => TRUNCATED_SVD, strokeDasharray: "4 3", strokeWidth: 1 }),
    ],
  });
}

export function cosineMap(cosines: readonly (readonly number[])[]): string {
  const [rows, columns] = [cosines.length, cosines[0].length];
  const axis = (label: string, count: number): Plot.ScaleOptions => ({
    label,
    labelArrow: "none",
    domain: [0.5, count + 0.5],
    ticks: Math.min(count, 4),
    tickFormat: "d",
  });
  return heatMap({
    rows,
    columns,
    valueAt: (row, column) => Math.log10(cosines[row][column]),
    range: COSINE_POWERS,
    x: axis("column", columns),
    y: { ...axis("singular vector", rows), reverse: true },
    width: MAP_PIXELS,
    height: MAP_PIXELS,
  });
}

export function cosineLegend(): string {
  return colourBar("size of the cosine", COSINE_POWERS, (power) => (power === 0 ? "1" : `1e${power}`));
}
