// The real Schur form. Small matrices take Francis's double-shift steps. Large ones take chains of such steps and
// aggressive early deflation (Braman, Byers and Mathias, 2002), whose work is mostly matrix products.
import type { Loops } from "../kernels/preparation.js";
import { scaledCopy } from "./dense-arrays.js";
import { reduceToHessenberg } from "./hessenberg.js";
import { part, plain, productOf } from "./plain.js";
import { Similarity } from "./similarity.js";

export interface Schur {
  /** Upper triangular but for a block `[p b; c p]`, with `b c < 0` and `|c| ≤ |b|`, for each complex pair. */
  readonly form: Float64Array;
  /** Orthonormal rows: `a = vectors^T form vectors`. */
  readonly vectors: Float64Array;
}

/** Two shifts, as the eigenvalues of the matrix `[a b; c d]`. */
type Shifts = readonly [a: number, d: number, bc: number];

const LARGEST_UNBLOCKED = 140;
const BULGES_IN_CHAIN = 14;
/** When this share of a window has deflated, another look pays better than a sweep. */
const GOOD_DEFLATION = 0.2;
const MAX_SWEEPS_PER_BLOCK = 200;
/** Diagonal entries below this, which may be zeros, do not make the test for a negligible neighbour any stricter. */
const LEAST_DIAGONAL = 1e-8;
const NO_START = new Float64Array(0);

function shiftsBefore(h: Similarity, end: number): Shifts {
  return [h.at(end - 2, end - 2), h.at(end - 1, end - 1), h.at(end - 2, end - 1) * h.at(end - 1, end - 2)];
}

/** Made-up shifts break the cycles that symmetric patterns can fall into. */
function exceptionalShifts(h: Similarity, end: number): Shifts {
  const size = Math.abs(h.at(end - 1, end - 2)) + Math.abs(h.at(end - 2, end - 3));
  const centre = h.at(end - 1, end - 1) + 0.75 * size;
  return [centre, centre, -0.4375 * size * size];
}

/** The first column of `(H − s₁)(H − s₂)`, from differences, which keep their digits among close eigenvalues. */
function startOfBulge(h: Similarity, low: number, [a, d, bc]: Shifts): Float64Array {
  const [corner, below] = [h.at(low, low), h.at(low + 1, low)];
  return Float64Array.of(
    (corner - a) * (corner - d) - bc + h.at(low, low + 1) * below,
    below * (corner - a + (h.at(low + 1, low + 1) - d)),
    below * h.at(low + 2, low + 1),
  );
}

/** Where the coupled stretch before `end` starts. A negligible coupling there becomes zero. */
function startOfStretch(h: Similarity, end: number): number {
  for (let low = end - 1; low > 0; low--) {
    const neighbours = Math.abs(h.at(low - 1, low - 1)) + Math.abs(h.at(low, low));
    if (Math.abs(h.at(low, low - 1)) > Number.EPSILON * Math.max(neighbours, LEAST_DIAGONAL)) continue;
    h.set(low, low - 1, 0);
    return low;
  }
  return 0;
}

/** Chases one bulge for each pair of shifts, three rows apart, a window at a time. */
function sweepChain(h: Similarity, low: number, end: number, shifts: readonly Shifts[], loops: Loops): void {
  const steps = shifts.map(() => low);
  const done = end - 1;
  while (steps[steps.length - 1] < done) {
    const from = Math.max(low, steps[steps.length - 1] - 1);
    const to = Math.min(end, from + 6 * shifts.length + 12);
    const window = h.window(from, to);
    let limit = to === end ? done : to - 3;
    for (const [at, step] of steps.entries()) {
      if (step < limit) {
        const start = step === low ? startOfBulge(window, 0, shifts[at]) : NO_START;
        loops.preparation.chaseBulge(window.form, window.basis, step - from, limit - from, to - from, start);
        steps[at] = limit;
      }
      limit = steps[at] === done ? done : steps[at] - 3;
    }
    h.merge(from, window);
  }
}

/** Sorts to the front the blocks of a Schur form whose entries in the spike matter, and returns where they end. */
function sortUndeflated(window: Similarity, spike: number): number {
  const { size, basis } = window;
  let [kept, end] = [0, size];
  while (kept < end) {
    const order = window.blockBefore(end);
    let first = end - order;
    const coupling = Math.max(Math.abs(basis.data[first * size]), Math.abs(basis.data[(end - 1) * size]));
    const imaginary = order === 2 ? Math.sqrt(Math.abs(window.at(first, first + 1) * window.at(first + 1, first))) : 0;
    const magnitude = Math.max(Math.abs(window.at(first, first)) + imaginary, LEAST_DIAGONAL);
    if (Math.abs(spike) * coupling <= Number.EPSILON * magnitude) {
      end = first;
      continue;
    }
    while (first > kept) {
      const above = window.blockBefore(first);
      if (!window.swapBlocks(first - above, above, order)) break;
      first -= above;
    }
    kept = first + order;
  }
  return end;
}

/** The eigenvalues of the first `end` rows of a Schur form, in pairs. */
function shiftsIn(window: Similarity, end: number): Shifts[] {
  const shifts: Shifts[] = [];
  const reals: number[] = [];
  for (let at = end; at > 0; at -= window.blockBefore(at)) {
    if (window.blockBefore(at) === 2) shifts.push(shiftsBefore(window, at));
    else if (reals.push(window.at(at - 1, at - 1)) % 2 === 0) shifts.push([reals.at(-2) ?? 0, reals.at(-1) ?? 0, 0]);
  }
  // The sort has put last the blocks that were furthest from deflating.
  return shifts.reverse();
}

/** Makes the spike and the first `count` rows of a window Hessenberg again. Returns what is left of the spike. */
function foldSpike(window: Similarity, count: number, spike: number, { kernels }: Loops): number {
  const { form, basis, size } = window;
  const bordered = plain(count + 1, count + 1);
  const inside = part(bordered, 1, count + 1, 1, count + 1);
  kernels.axpby(part(bordered, 1, count + 1, 0, 1), 1, part(basis, 0, count, 0, 1), 0);
  kernels.axpby(inside, 1, part(form, 0, count, 0, count), 0);
  const turn = part(reduceToHessenberg(bordered, kernels), 1, count + 1, 1, count + 1);
  kernels.axpby(part(form, 0, count, 0, count), 1, inside, 0);
  for (const rows of [part(form, 0, count, count, size), part(basis, 0, count, 0, size)])
    kernels.axpby(rows, 1, productOf(turn, rows, kernels), 0);
  return spike * bordered.data[count + 1];
}

/** One look for eigenvalues that have converged in the last rows of a stretch, and a sweep unless it found many. */
function deflateAndSweep(h: Similarity, low: number, end: number, exceptional: boolean, loops: Loops): void {
  const width = Math.min(LARGEST_UNBLOCKED, Math.round(3 * Math.sqrt(h.size)));
  const from = end - low <= 1.3 * width && end - low <= LARGEST_UNBLOCKED ? low : end - width;
  const spike = from > low ? h.at(from, from - 1) : 0;
  const window = h.window(from, end);
  iterate(window, loops);
  const count = sortUndeflated(window, spike);
  const shifts = shiftsIn(window, count).slice(0, Math.ceil(width / 3));
  if (count < window.size) {
    if (from > low) h.set(from, from - 1, count > 0 ? foldSpike(window, count, spike, loops) : 0);
    h.merge(from, window);
  }
  if (count < (1 - GOOD_DEFLATION) * window.size) return;
  if (exceptional) shifts.unshift(exceptionalShifts(h, from + count));
  const length = Math.ceil(shifts.length / Math.ceil(shifts.length / BULGES_IN_CHAIN));
  for (let at = 0; at < shifts.length; at += length)
    sweepChain(h, low, from + count, shifts.slice(at, at + length), loops);
}

/** From the Hessenberg form to the Schur form. A block that will not converge is cut off as it is. */
function iterate(h: Similarity, loops: Loops): void {
  for (let end = h.size, sweeps = 0; end > 1; ) {
    if (sweeps === MAX_SWEEPS_PER_BLOCK) h.set(end - 1, end - 2, 0);
    const low = startOfStretch(h, end);
    if (end - low <= 2) {
      if (end - low === 2) h.settleBlock(low);
      [end, sweeps] = [low, 0];
    } else if (h.size > LARGEST_UNBLOCKED) deflateAndSweep(h, low, end, ++sweeps % 4 === 0, loops);
    else {
      const shifts = ++sweeps % 10 === 0 ? exceptionalShifts(h, end) : shiftsBefore(h, end);
      loops.preparation.chaseBulge(h.form, h.basis, low, end - 1, end, startOfBulge(h, low, shifts));
    }
  }
}

/** Decomposes the row-major `a`, which is left unchanged. */
export function realSchur(a: Float64Array, size: number, loops: Loops): Schur {
  const { kernels } = loops;
  const { scaled, scale } = scaledCopy(a, size * size);
  const form = plain(size, size, scaled);
  const h = new Similarity(form, reduceToHessenberg(form, kernels), kernels);
  iterate(h, loops);
  kernels.axpby(form, scale, form, 0);
  return { form: scaled, vectors: h.basis.data };
}
