import * as Plot from "@observablehq/plot";
import type { Mesh, StochasticProblem } from "../problems/types.js";
import type { Factors } from "../solver/types.js";
import { aggregateSobolIndices, meanField, varianceField } from "../statistics/index.js";
import { colourBar, heatMap } from "./heat-map.js";
import { figure, figureRow, paragraph, section } from "./page.js";
import { COLOURS, extent, render } from "./plot.js";

const MAP_PIXELS = 376;
const MAX_VARIABLES = 24;

export function statisticsSection(factors: Factors, { mesh, basis }: StochasticProblem): string {
  return section("The solution", "", [
    figureRow([
      figure("Mean", fieldMap("mean", meanField(factors, basis), mesh)),
      figure("Variance", fieldMap("variance", varianceField(factors, basis), mesh)),
      figure("Sobol indices", sobolBars(aggregateSobolIndices(factors, basis))),
    ]),
  ]);
}

function fieldMap(name: string, field: Float64Array, mesh: Mesh): string {
  const range = extent(field);
  if (range[0] === range[1]) return paragraph(`The ${name} is ${range[0].toPrecision(4)} at every node.`);
  const [columns, rows] = [mesh.x.length, mesh.y.length];
  const [x, y] = [covered(mesh.x, mesh.rectangle.x), covered(mesh.y, mesh.rectangle.y)];
  const aspect = Math.min(Math.max((y[1] - y[0]) / (x[1] - x[0]), 1 / 4), 4);
  const [width, height] = [Math.min(1, 1 / aspect), Math.min(1, aspect)].map((share) => Math.round(MAP_PIXELS * share));
  const map = heatMap({
    rows,
    columns,
    valueAt: (row, column) => field[(rows - 1 - row) * columns + column],
    range,
    x: { label: "x", domain: x },
    y: { label: "y", domain: y },
    width,
    height,
  });
  const size = Math.max(-range[0], range[1]);
  return map + colourBar(name, range, size < 1e-2 || size >= 1e5 ? "~e" : "~g");
}

/** Each interior node colours the half cell either side of it. */
function covered(nodes: Float64Array, [start, end]: readonly [number, number]): [number, number] {
  return [(start + nodes[0]) / 2, (end + nodes[nodes.length - 1]) / 2];
}

function sobolBars({ firstOrder, total }: { firstOrder: Float64Array; total: Float64Array }): string {
  if (!total.some((index) => index > 0)) return paragraph("The solution does not vary.");
  const shown = [...total.keys()]
    .sort((a, b) => total[b] - total[a])
    .slice(0, MAX_VARIABLES)
    .sort((a, b) => a - b);
  const kinds = Object.entries({ "first order": firstOrder, total });
  const bars = kinds.flatMap(([kind, indices]) => shown.map((at) => ({ kind, variable: at + 1, index: indices[at] })));
  const title = (bar: (typeof bars)[number]): string =>
    `variable ${bar.variable}, ${bar.kind}: ${bar.index.toPrecision(3)}`;
  const plot = render({
    fx: { label: "variable", axis: "bottom", tickFormat: "d", padding: 0.2 },
    x: { axis: null, padding: 0 },
    y: { label: "share of the variance", grid: true, nice: true },
    color: { domain: kinds.map(([kind]) => kind), range: [COLOURS.blue, COLOURS.orange], legend: true },
    marks: [Plot.barY(bars, { fx: "variable", x: "kind", y: "index", fill: "kind", title })],
  });
  return plot + paragraph(shown.length < total.length ? `The largest ${shown.length} of ${total.length}.` : "");
}
