// What the sections of the suite share.
import Benchmark from "benchmark";
import type { Baseline } from "./baseline.js";

export interface Size {
  readonly level: number;
  readonly variables: number;
  readonly degree: number;
}

export interface Suite {
  readonly quick: boolean;
  /** Runs of each timed case; the median is reported. */
  readonly repeats: number;
  readonly threads: number;
  /** The paper's size, or a smaller one in quick mode. */
  readonly size: Size;
  readonly baseline: Baseline | undefined;
  /** A steel rail MAT-file, if the user has one. */
  readonly rail: string | undefined;
  /** A MAT-file with a matrix `A`, definite if it is symmetric. */
  readonly stateSpace: string | undefined;
  /** The folder of another build of this package, to compare with. */
  readonly against: string | undefined;
  readonly scratch: string;
}

export type Row = Record<string, string | number>;
export type Section = (suite: Suite) => AsyncIterable<Row>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export async function repeat<T>(count: number, run: () => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  while (results.length < count) results.push(await run());
  return results;
}

/** The median seconds of one call, sampled by Benchmark.js for about `seconds`. */
export function timeCall(call: () => void, seconds: number): number {
  const run = new Benchmark({ fn: call, minSamples: 5, minTime: seconds / 20, maxTime: seconds }).run();
  if (run.error) throw run.error;
  return median(run.stats.sample);
}

/** The same for a call that returns a promise. */
export function timeAsyncCall(call: () => Promise<unknown>, seconds: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const fn = (deferred: { resolve(): void }): void => void call().then(() => deferred.resolve(), reject);
    const run = new Benchmark({ fn, defer: true, minSamples: 5, maxTime: seconds });
    run.on("complete", () => resolve(median(run.stats.sample))).run();
  });
}
