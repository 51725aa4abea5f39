// Arithmetic on runs of numbers that have one part or two. Places count reals, and lengths count numbers.
import type { Reals } from "../kernels.js";

export type Complex = readonly [re: number, im: number];

export function numberAt(data: Reals, at: number, parts: number): Complex {
  return [data[at], parts === 2 ? data[at + 1] : 0];
}

export function magnitudeAt(data: Reals, at: number, parts: number): number {
  return Math.abs(data[at]) + (parts === 2 ? Math.abs(data[at + 1]) : 0);
}

export function reciprocal([re, im]: Complex): Complex {
  return im === 0 ? [1 / re, 0] : [re / (re * re + im * im), -im / (re * re + im * im)];
}

export function times([a, b]: Complex, [c, d]: Complex): Complex {
  return [a * c - b * d, a * d + b * c];
}

/** `out += (re + i im) x` */
export function addMultiple(
  out: Reals,
  to: number,
  re: number,
  im: number,
  x: Reals,
  from: number,
  length: number,
  parts: number,
): void {
  const reals = length * parts;
  for (let at = 0; at < reals; at++) out[to + at] += re * x[from + at];
  if (im === 0) return;
  for (let at = 0; at < reals; at += 2) {
    out[to + at] -= im * x[from + at + 1];
    out[to + at + 1] += im * x[from + at];
  }
}

/** Copies numbers that lie `step` apart to places that lie `outStep` apart. */
export function copyNumbers(
  out: Reals,
  to: number,
  outStep: number,
  x: Reals,
  from: number,
  step: number,
  length: number,
  parts: number,
): void {
  for (let part = 0; part < parts; part++)
    for (let at = 0; at < length; at++) out[to + at * outStep + part] = x[from + at * step + part];
}
