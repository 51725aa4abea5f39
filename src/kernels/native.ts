import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { PACKAGE_ROOT } from "../support/package-info.js";
import type { Kernels, Matrix } from "./kernels.js";

/** Reading an object's fields from C is slow, so a matrix crosses as six arguments. */
export type Flat = (...values: unknown[]) => number;

export const flat = (m: Matrix): unknown[] => [m.data, m.offset, m.rows, m.columns, m.stride, m.picked];

export interface Addon extends Record<keyof Kernels, Flat> {
  /** What this processor runs, fastest first. A kernel's first argument is a position in this list. */
  readonly instructionSets: readonly string[];
  /** See src/formats/matrix-market/plain-lines.ts. */
  readonly scanEntries: Flat;
  /** See src/linalg/csr.ts. */
  readonly groupByRow: Flat;
  preferHugePages(bytes: Uint8Array): void;
  /** Returns the pages to the system; their contents are lost. */
  discardPages(bytes: Uint8Array): void;
  /** How far the first cache line boundary lies from the start. */
  bytesToCacheLine(bytes: Uint8Array): number;
}

let loaded: Addon | Error | undefined;

/** The compiled kernels, or why they do not load. */
export function loadAddon(): Addon | Error {
  try {
    const builtIn = new URL(`prebuilds/${process.platform}-${process.arch}/kronsolve.node`, PACKAGE_ROOT);
    loaded ??= createRequire(import.meta.url)(process.env.KRONSOLVE_ADDON ?? fileURLToPath(builtIn)) as Addon;
  } catch (error) {
    loaded = error as Error;
  }
  return loaded;
}

export function nativeKernels(addon: Addon, instructionSet: string = addon.instructionSets[0]): Kernels {
  const set = addon.instructionSets.indexOf(instructionSet);
  // biome-ignore format: one operand to a line
  const withThree = (kernel: Flat, a: Matrix, b: Matrix, c: Matrix, first?: unknown, second?: unknown, third?: unknown): number =>
    kernel(
      set,
      a.data, a.offset, a.rows, a.columns, a.stride, a.picked,
      b.data, b.offset, b.rows, b.columns, b.stride, b.picked,
      c.data, c.offset, c.rows, c.columns, c.stride, c.picked,
      first, second, third,
    );
  // biome-ignore format: one operand to a line
  const withTwo = (kernel: Flat, a: Matrix, b: Matrix, ...rest: unknown[]): number =>
    kernel(
      set,
      a.data, a.offset, a.rows, a.columns, a.stride, a.picked,
      b.data, b.offset, b.rows, b.columns, b.stride, b.picked,
      ...rest,
    );
  const withOne = (kernel: Flat, a: Matrix, first?: unknown, second?: unknown): number =>
    kernel(set, a.data, a.offset, a.rows, a.columns, a.stride, a.picked, first, second);
  return {
    multiply: (c, a, b, alpha, flags) => withThree(addon.multiply, c, a, b, alpha, flags),
    sparseMultiply: (out, { pointers, indices, values }, x) =>
      withThree(addon.sparseMultiply, out, x, values, pointers, indices),
    sparseAccumulate: (out, { pointers, indices, values }, z, alpha) =>
      withThree(addon.sparseAccumulate, out, z, values, pointers, indices, alpha),
    smooth: (out, { pointers, indices, values }, x, b, weights, firstRow) =>
      withTwo(
        addon.smooth,
        out,
        x,
        b.data,
        b.offset,
        b.rows,
        b.columns,
        b.stride,
        b.picked,
        pointers,
        indices,
        values,
        weights,
        firstRow,
      ),
    sampleProducts: (out, { pointers, indices }, x, y) => withThree(addon.sampleProducts, out, x, y, pointers, indices),
    // biome-ignore format: one operand to a line
    solve: (out, f, b) =>
      addon.solve(
        set,
        f.parts, f.form, f.order, f.scales, f.records, f.indices, f.values,
        out.data, out.offset, out.rows, out.columns, out.stride, out.picked,
        b.data, b.offset, b.rows, b.columns, b.stride, b.picked,
      ),
    // biome-ignore format: one operand to a line
    factorFronts: (f, task, { stage, block, piece, pieces }) =>
      addon.factorFronts(
        set,
        f.parts, f.form, f.order, f.scales, f.records, f.indices, f.values,
        f.tree.pointers, f.tree.indices, f.tree.steps, f.tree.fronts, f.tree.boundaries,
        f.entries, f.workspace, f.negligible,
        task, stage, block, piece, pieces,
      ),
    axpby: (out, alpha, x, beta) => withTwo(addon.axpby, out, x, alpha, beta),
    transpose: (out, x) => withTwo(addon.transpose, out, x),
    scaleRows: (out, x, scales) => withThree(addon.scaleRows, out, x, scales),
    clear: (out) => withOne(addon.clear, out),
    randomise: (out, firstKey, secondKey) => withOne(addon.randomise, out, firstKey, secondKey),
    copyColumns: (out, to, x, from) => withTwo(addon.copyColumns, out, x, to, from),
    solveDense: (augmented) => withOne(addon.solveDense, augmented) !== 0,
    rowSquares: (out, x, weights) => withThree(addon.rowSquares, out, x, weights),
    dot: (x, y) => withTwo(addon.dot, x, y),
    columnSquares: (out, x, weights) => withThree(addon.columnSquares, out, x, weights),
  };
}
