import * as Plot from "@observablehq/plot";
import type { Mesh } from "../problems/types.js";
import type { DegreeError } from "../statistics/degree-error.js";
import { describeDegreeError, leadingVariables } from "../statistics/shares.js";
import type { Statistics } from "../statistics/summary.js";
import { colourBar, heatMap, type Range } from "./heat-map.js";
import { figure, figureRow, page, paragraph, section } from "./page.js";
import { COLOURS, extent, render } from "./plot.js";

const MAP_PIXELS = 376;
const MAX_VARIABLES = 24;
const MAX_BANDS = 460;

const SOBOL =
  "First order: the share of the variance that a variable causes alone. Total: the share in which it takes part.";
const DEGREE_ERROR = "It is the root mean square error of leaving out all higher degrees, relative to the solution.";

/** One self-contained HTML page about a saved solution. */
export function statisticsReport(title: string, found: Statistics, mesh?: Mesh): string {
  return page(title, [statisticsSection(found, mesh)]);
}

export function statisticsSection(found: Statistics, mesh?: Mesh, degreeError?: DegreeError): string {
  const sobol = shareBars("share of the variance", { "first order": found.sobolFirst, total: found.sobolTotal });
  return section("The solution", "", [
    figureRow([
      figure("Mean", fieldPlot("mean", found.mean, mesh)),
      figure("Variance", fieldPlot("variance", found.variance, mesh)),
      figure("Sobol indices", sobol || paragraph("The solution does not vary."), sobol && SOBOL),
      ...(degreeError === undefined ? [] : [degreeErrorFigure(degreeError)]),
    ]),
  ]);
}

function degreeErrorFigure(estimate: DegreeError): string {
  const bars = shareBars("share of the squared error", { share: estimate.shares });
  return figure("Degree error", bars, `The degree error is ${describeDegreeError(estimate)}. ${DEGREE_ERROR}`);
}

function fieldPlot(name: string, field: Float64Array, mesh?: Mesh): string {
  const range = extent(field);
  if (range[0] === range[1]) return paragraph(`The ${name} is ${range[0].toPrecision(4)} at every node.`);
  const size = Math.max(-range[0], range[1]);
  const format = size < 1e-2 || size >= 1e5 ? "~e" : "~g";
  return mesh ? fieldMap(field, range, mesh) + colourBar(name, range, format) : fieldByRow(name, field, format);
}

/** Without a mesh, the values against their rows. Rows that share a pixel are drawn as the band that they span. */
function fieldByRow(name: string, field: Float64Array, tickFormat: string): string {
  const size = Math.ceil(field.length / MAX_BANDS);
  const bands = Array.from({ length: Math.ceil(field.length / size) }, (_, at) => {
    const [least, most] = extent(field.subarray(at * size, (at + 1) * size));
    return { row: at * size + 1, least, most };
  });
  return render({
    marginLeft: 64,
    x: { label: "row of U", ticks: Math.min(field.length - 1, 6), tickFormat: "d" },
    y: { label: name, grid: true, nice: true, tickFormat },
    marks: [Plot.areaY(bands, { x: "row", y1: "least", y2: "most", fill: COLOURS.blue, stroke: COLOURS.blue })],
  });
}

function fieldMap(field: Float64Array, range: Range, mesh: Mesh): string {
  const [columns, rows] = [mesh.x.length, mesh.y.length];
  const [x, y] = [covered(mesh.x, mesh.rectangle.x), covered(mesh.y, mesh.rectangle.y)];
  const aspect = Math.min(Math.max((y[1] - y[0]) / (x[1] - x[0]), 1 / 4), 4);
  const [width, height] = [Math.min(1, 1 / aspect), Math.min(1, aspect)].map((share) => Math.round(MAP_PIXELS * share));
  return heatMap({
    rows,
    columns,
    valueAt: (row, column) => field[(rows - 1 - row) * columns + column],
    range,
    x: { label: "x", domain: x },
    y: { label: "y", domain: y },
    width,
    height,
  });
}

/** Each interior node colours the half cell either side of it. */
function covered(nodes: Float64Array, [start, end]: readonly [number, number]): [number, number] {
  return [(start + nodes[0]) / 2, (end + nodes[nodes.length - 1]) / 2];
}

/** A bar of each kind for the variables that lead in the last kind. Empty when all of those shares are zero. */
function shareBars(label: string, shares: Readonly<Record<string, Float64Array>>): string {
  const kinds = Object.entries(shares);
  const [, total] = kinds[kinds.length - 1];
  if (!total.some((share) => share > 0)) return "";
  const shown =
    total.length <= MAX_VARIABLES ? [...total.keys()] : leadingVariables(total, MAX_VARIABLES).sort((a, b) => a - b);
  const bars = kinds.flatMap(([kind, indices]) => shown.map((at) => ({ kind, variable: at + 1, index: indices[at] })));
  const title = (bar: (typeof bars)[number]): string =>
    `variable ${bar.variable}, ${bar.kind}: ${bar.index.toPrecision(3)}`;
  const plot = render({
    fx: { label: "variable", axis: "bottom", tickFormat: "d", padding: 0.2 },
    x: { axis: null, padding: 0 },
    y: { label, grid: true, nice: true },
    color: {
      domain: kinds.map(([kind]) => kind),
      range: [COLOURS.blue, COLOURS.orange].slice(0, kinds.length),
      legend: kinds.length > 1,
    },
    marks: [Plot.barY(bars, { fx: "variable", x: "kind", y: "index", fill: "kind", title })],
  });
  return plot + paragraph(shown.length < total.length ? `The largest ${shown.length} of ${total.length}.` : "");
}
