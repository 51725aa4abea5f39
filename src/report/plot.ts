import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { METHODS } from "../solver/types.js";

/** Okabe and Ito's palette, which readers with any common colour blindness can tell apart. */
export const COLOURS = {
  blue: "#0072b2",
  vermilion: "#d55e00",
  green: "#009e73",
  orange: "#e69f00",
  purple: "#cc79a7",
  sky: "#56b4e9",
  black: "#000000",
} as const;

export const TRUNCATED_SVD = "truncated SVD";

const SERIES = [...METHODS, TRUNCATED_SVD];
const { blue, green, vermilion, orange, purple, sky, black } = COLOURS;
const SERIES_COLOURS = [orange, blue, green, vermilion, sky, purple, black];

export const PLOT_WIDTH = 540;

/** Draws to HTML with inline SVG. */
export function render(options: Plot.PlotOptions): string {
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  const margins = { marginLeft: 56, marginRight: 24, marginTop: 28, marginBottom: 42 };
  const style = { fontSize: "12px" };
  return Plot.plot({ width: PLOT_WIDTH, height: 360, ...margins, style, document, ...options }).outerHTML;
}

/** A legend of the series shown; each has one colour in every plot. */
export function seriesColours(shown: readonly string[]): Plot.ScaleOptions {
  const domain = SERIES.filter((name) => shown.includes(name));
  return { domain, range: domain.map((name) => SERIES_COLOURS[SERIES.indexOf(name)]), legend: true };
}

export function fitsLogAxis(value: number): boolean {
  return value > 0 && Number.isFinite(value);
}

/** A logarithmic axis over whole decades, so that even one value has labelled ticks either side. */
export function logAxis(label: string, values: readonly number[]): Plot.ScaleOptions {
  const [least, most] = extent(values.map(Math.log10));
  const low = Math.max(Math.floor(least), -307);
  const high = Math.max(Math.ceil(most), low + 1);
  const stride = Math.ceil((high - low) / 9);
  const multiples = high - low <= 2 ? [1, 2, 5] : [1];
  const ticks: number[] = [];
  for (let power = high; power >= low; power -= stride) {
    ticks.push(...(power === high ? [1] : multiples).map((multiple) => Number(`${multiple}e${power}`)));
  }
  const plain = low >= -3 && high <= 4;
  const tickFormat = (value: number): string => (plain ? String(value) : value.toExponential(0).replace("+", ""));
  return { type: "log", label, domain: [Number(`1e${low}`), Number(`1e${high}`)], ticks, tickFormat, grid: true };
}

/** An axis of whole numbers from 0. */
export function countAxis(label: string, values: readonly number[]): Plot.ScaleOptions {
  const most = Math.max(extent(values)[1], 1);
  return { label, domain: [0, most], nice: most > 8, ticks: Math.min(most, 8), tickFormat: "d", grid: true };
}

export function extent(values: Iterable<number>): [least: number, most: number] {
  let least = Number.POSITIVE_INFINITY;
  let most = Number.NEGATIVE_INFINITY;
  for (const value of values) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return [least, most];
}
