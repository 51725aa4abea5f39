import * as Plot from "@observablehq/plot";
import { encode } from "fast-png";
import { PLOT_WIDTH, render } from "./plot.js";

/** A finer grid is sampled, which keeps the page small at any mesh size. */
const MAX_PIXELS = 256;
const SHADES = 128;
const MARGINS = { marginLeft: 44, marginRight: 12, marginTop: 24, marginBottom: 38 };

const viridis = Plot.scale({ color: { type: "linear", scheme: "viridis", domain: [0, SHADES - 1] } });
const PALETTE: readonly string[] = Array.from({ length: SHADES }, (_, shade) => viridis.apply(shade));
const CHANNELS = PALETTE.map((colour) => Buffer.from(colour.slice(1), "hex"));

export type Range = readonly [least: number, most: number];

export interface HeatMap {
  readonly rows: number;
  readonly columns: number;
  /** Row 0 is drawn at the top. */
  valueAt(row: number, column: number): number;
  readonly range: Range;
  readonly x: Plot.ScaleOptions;
  readonly y: Plot.ScaleOptions;
  /** Of the coloured area, in pixels. */
  readonly width: number;
  readonly height: number;
}

/** One embedded image in a plot's frame: a rectangle for each value would take megabytes. */
export function heatMap(map: HeatMap): string {
  const { x, y, width, height } = map;
  const image = { src: pngUrl(map), width, height, preserveAspectRatio: "none", imageRendering: "pixelated" };
  return render({
    ...MARGINS,
    width: width + MARGINS.marginLeft + MARGINS.marginRight,
    height: height + MARGINS.marginTop + MARGINS.marginBottom,
    x,
    y,
    marks: [Plot.image([0], { ...image, frameAnchor: "middle" }), Plot.frame()],
  });
}

export function colourBar(label: string, [least, most]: Range, tickFormat: string | ((x: number) => string)): string {
  const edge = (shade: number): number => least + ((most - least) * shade) / SHADES;
  const bands = { x1: (_: string, at: number) => edge(at), x2: (_: string, at: number) => edge(at + 1) };
  return render({
    marginLeft: MARGINS.marginLeft,
    marginTop: 6,
    width: PLOT_WIDTH - 96,
    height: 62,
    x: { label, labelArrow: "none", domain: [least, most], ticks: 5, tickFormat },
    marks: [Plot.rect(PALETTE, { ...bands, fill: Plot.identity, shapeRendering: "crispEdges" })],
  });
}

function pngUrl({ rows, columns, valueAt, range: [least, most] }: HeatMap): string {
  const width = Math.min(columns, MAX_PIXELS);
  const height = Math.min(rows, MAX_PIXELS);
  const data = new Uint8Array(3 * width * height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const value = valueAt(Math.floor(((y + 0.5) * rows) / height), Math.floor(((x + 0.5) * columns) / width));
      const shade = Math.floor((SHADES * (value - least)) / (most - least)) || 0;
      data.set(CHANNELS[Math.min(Math.max(shade, 0), SHADES - 1)], 3 * (y * width + x));
    }
  }
  return `data:image/png;base64,${Buffer.from(encode({ width, height, data, channels: 3 })).toString("base64")}`;
}
