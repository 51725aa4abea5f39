import * as Plot from "@observablehq/plot";
import type { Axis } from "../study/axes.js";
import { axesExcept, describeCell, groupRows, PROBLEM_AXES } from "../study/grouping.js";
import type { FinishedRow } from "../study/row.js";
import { colourBar, heatMap, type Range } from "./heat-map.js";
import { figure, figureRow, paragraph, section } from "./page.js";
import { countAxis, fitsLogAxis, logAxis, render, seriesColours, TRUNCATED_SVD } from "./plot.js";

const COSINE_POWERS: Range = [-6, 0];
const MAP_PIXELS = 158;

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
  const best = (rows[0].energyErrors?.truncatedSvd ?? []).map((error, at) => ({ rank: at + 1, error }));
  const [computed, truncated] = [steps, best].map((points) => points.filter(({ error }) => fitsLogAxis(error)));
  const all = [...computed, ...truncated];
  const caption = describeCell(rows[0].cell, PROBLEM_AXES);
  if (all.length === 0) return figure(caption, paragraph("Every error is zero."));
  const position = { x: "rank", y: "error" };
  const plot = render({
    x: countAxis(
      "rank",
      all.map((point) => point.rank),
    ),
    y: logAxis(
      "relative energy error",
      all.map((point) => point.error),
    ),
    color: seriesColours([...rows.map((row) => row.method), TRUNCATED_SVD]),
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
  return figure(caption, plot);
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
      colourBar("size of the cosine", COSINE_POWERS, (power) => (power === 0 ? "1" : `1e${power}`)),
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

function cosineMap(cosines: readonly (readonly number[])[]): string {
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
