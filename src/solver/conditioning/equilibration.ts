// Chooses powers of two for the rows and columns of each side, so that the units of the states do not matter.
import { fittedShifts } from "./fit-shifts.js";
import { WeightedSum } from "./profile.js";
import {
  type Both,
  inRowSlices,
  onBothSides,
  type PacedLoops,
  type PlainSide,
  rangeOf,
  rowSizes,
  type Scales,
} from "./sides.js";
import { type Survey, visitTerms } from "./survey.js";
import { symmetrisingShifts } from "./symmetrise.js";

/** A diagonal within this ratio is even enough. */
const EVEN_SPREAD = 2 ** 8;
/** The rows of constraints, which have no diagonal entry, differ from the others by a power of the mesh size. */
const CONSTRAINT_SPREAD = 2 ** 8;
/** High contrast and graded meshes leave a row's other entries near its diagonal one. Mixed units do not. */
const MAX_OFF_DIAGONAL = 32;
/** Past these ratios a diagonal is evened out whatever the cause, on a coupled side and on a diagonal one. */
const MAX_SPREAD = 2 ** 30;
const MAX_UNCOUPLED_SPREAD = 2 ** 16;
/** Scales within this many binary digits of each other are not worth a copy of the matrices. */
const MIN_DIGITS = 4;
const MAX_DIGITS = 100;
/** Balancing to the end would make convection symmetric, by scales that grow exponentially along the flow. */
const MAX_SWEEPS = 100;
const BALANCED = 0.05;
/** All nodes move at once, so a whole step would overshoot. */
const DAMPING = 0.7;

/** In binary digits: the rows get `common + shift`, and the columns `common - shift`. */
interface Exponents {
  readonly common: Float64Array;
  readonly shift: Float64Array;
}

function centre(values: Float64Array): void {
  const [least, most] = rangeOf(values);
  for (let at = 0; at < values.length; at++) values[at] -= (least + most) / 2;
}

function hasUnevenDiagonal({ sum, diagonalSpread, isDiagonal }: Survey): boolean {
  if (diagonalSpread < EVEN_SPREAD) return false;
  const { diagonal, rowSums, columnSums } = sum;
  const ofKind = [true, false].map((hasDiagonal) => {
    const sizes = hasDiagonal ? diagonal : rowSums.filter((_, node) => diagonal[node] === 0);
    return rangeOf(sizes.filter((size) => size > 0));
  });
  const overall = Math.max(ofKind[0][1], ofKind[1][1]) / Math.min(ofKind[0][0], ofKind[1][0]);
  const spreads = ofKind.map(([least, most]) => most / least || 1);
  const spread = Math.min(diagonalSpread, Math.max(...spreads, overall / CONSTRAINT_SPREAD));
  if (spread > (isDiagonal ? MAX_UNCOUPLED_SPREAD : MAX_SPREAD)) return true;
  const isOutweighed = (entry: number, node: number): boolean =>
    entry > 0 && Math.max(rowSums[node], columnSums[node]) > MAX_OFF_DIAGONAL * entry;
  return spread >= EVEN_SPREAD && diagonal.some(isOutweighed);
}

export async function scalesOf(
  pacer: PacedLoops,
  { common, shift }: Exponents,
  round = (x: number): number => x,
): Promise<Scales> {
  const [rows, columns] = [new Float64Array(common.length), new Float64Array(common.length)];
  const power = (digits: number): number => 2 ** round(Math.max(-MAX_DIGITS, Math.min(MAX_DIGITS, digits)));
  await pacer.inSlices(common.length, 64, (from, to) => {
    for (let node = from; node < to; node++) {
      const [both, apart] = [power(common[node]), power(shift[node])];
      rows[node] = both * apart;
      columns[node] = both / apart;
    }
  });
  return { rows, columns };
}

async function sumsOf(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  scales: Both<Scales | undefined>,
): Promise<Both<WeightedSum>> {
  const sums = await onBothSides((side) => new WeightedSum(pacer, sides[side].rhs.rows));
  await visitTerms(
    pacer,
    sides,
    (_, [left, right]) => {
      sums[0].add(left, right);
      sums[1].add(right, left);
    },
    scales,
  );
  return sums;
}

/** Brings the diagonal to 1. A node without one, as a pressure is, gets couplings of that size. */
async function evenDiagonals(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  surveys: Both<Survey>,
  exponents: Both<Exponents>,
  uneven: Both<boolean>,
): Promise<void> {
  const sums = await onBothSides((side) => surveys[side].sum);
  const forNodes = (work: (side: number, node: number) => void): Promise<unknown> =>
    onBothSides((side) =>
      pacer.inSlices(uneven[side] ? surveys[side].size : 0, 16, (from, to) => {
        for (let node = from; node < to; node++) work(side, node);
      }),
    );
  await forNodes((side, node) => {
    exponents[side].common[node] = -Math.log2(sums[side].diagonal[node] || 1) / 2;
  });
  if (sums.some(({ diagonal }, side) => uneven[side] && diagonal.includes(0))) {
    const scaled = await sumsOf(pacer, sides, await onBothSides((side) => scalesOf(pacer, exponents[side])));
    const units = scaled.map(({ diagonal }) => rangeOf(diagonal)[1] || 1);
    await forNodes((side, node) => {
      const { diagonal, rowSums, columnSums } = scaled[side];
      const coupling = (Math.sqrt(rowSums[node]) * Math.sqrt(columnSums[node])) / units[side];
      if (diagonal[node] === 0 && coupling > 0) exponents[side].common[node] = -Math.log2(coupling);
    });
  }
  for (const { common } of exponents) centre(common);
}

/**
 * A sweep of Osborne's balancing, with the diagonal counted in, so that one-way couplings are not driven to zero.
 * Says which sides were out of balance.
 */
async function sweep(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  exponents: Both<Exponents>,
  active: Both<boolean>,
): Promise<Both<boolean>> {
  const scales = await onBothSides((side) => (active[side] ? scalesOf(pacer, exponents[side]) : undefined));
  const sums = await sumsOf(pacer, sides, scales);
  return onBothSides(async (side) => {
    const { diagonal, rowSums, columnSums } = sums[side];
    let largest = 0;
    await pacer.inSlices(active[side] ? diagonal.length : 0, 16, (from, to) => {
      for (let node = from; node < to; node++) {
        const step = Math.log2((diagonal[node] + columnSums[node]) / (diagonal[node] + rowSums[node])) / 2;
        if (!Number.isFinite(step)) continue;
        exponents[side].shift[node] += DAMPING * step;
        largest = Math.max(largest, Math.abs(step));
      }
    });
    return largest > BALANCED;
  });
}

/** Makes each node's row as large as its column: at once on a side that is symmetric in other units, else by sweeps. */
async function balance(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  exponents: Both<Exponents>,
  active: Both<boolean>,
): Promise<void> {
  await onBothSides(async (side) => {
    if (active[side]) exponents[side].shift.set((await symmetrisingShifts(pacer, sides[side])) ?? []);
  });
  let unbalanced = await sweep(pacer, sides, exponents, active);
  for (const [side, { common, shift }] of exponents.entries())
    if (unbalanced[side]) shift.fill(0).set((await fittedShifts(pacer, sides[side], common)) ?? []);
  for (let sweeps = 0; sweeps < MAX_SWEEPS && unbalanced.includes(true); sweeps++)
    unbalanced = await sweep(pacer, sides, exponents, active);
}

/** For each node, the least of those that a chain of entries joins it to. */
async function componentsOf(pacer: PacedLoops, { matrices, rhs }: PlainSide): Promise<Int32Array> {
  const parents = new Int32Array(rhs.rows).map((_, node) => node);
  const root = (start: number): number => {
    let node = start;
    for (; parents[node] !== node; node = parents[node]) parents[node] = parents[parents[node]];
    return node;
  };
  for (const matrix of matrices) {
    await inRowSlices(pacer, matrix, (from, to) => {
      for (let row = from; row < to; row++) {
        for (let at = matrix.rowPointers[row]; at < matrix.rowPointers[row + 1]; at++) {
          const [a, b] = [root(row), root(matrix.columnIndices[at])];
          if (matrix.values[at] !== 0) parents[Math.max(a, b)] = Math.min(a, b);
        }
      }
    });
  }
  return parents.map((_, node) => root(node));
}

/** The matrices say nothing of the units of parts that they do not couple, so each part gets loads of one size. */
async function evenLoads(pacer: PacedLoops, side: PlainSide, loads: Float64Array, exponents: Exponents): Promise<void> {
  const components = await componentsOf(pacer, side);
  const { rows } = await scalesOf(pacer, exponents);
  const sizes = new Float64Array(loads.length);
  for (let node = 0; node < loads.length; node++)
    sizes[components[node]] = Math.max(sizes[components[node]], rows[node] * loads[node]);
  const [, largest] = rangeOf(sizes);
  await pacer.inSlices(loads.length, 16, (from, to) => {
    for (let node = from; node < to; node++) {
      const size = sizes[components[node]];
      if (size > 0) exponents.shift[node] += Math.round(Math.min(MAX_DIGITS, Math.log2(largest / size)));
    }
  });
}

/** The sides of a Lyapunov or Stein equation get the same exponents but for rounding. */
function areAlike([left, right]: Both<Exponents>): boolean {
  const agree = (a: Float64Array, b: Float64Array): boolean =>
    a.length === b.length && a.every((value, node) => Math.abs(value - b[node]) < 0.25);
  return agree(left.common, right.common) && agree(left.shift, right.shift);
}

function isWorthwhile({ common, shift }: Exponents): boolean {
  return [common, shift].map(rangeOf).some(([least, most]) => most - least >= MIN_DIGITS);
}

/** Undefined for a side that is well scaled as it is. Symmetric matrices stay symmetric, and an identity stays one. */
export async function chooseScales(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  surveys: Both<Survey>,
): Promise<Both<Scales | undefined>> {
  const uneven = await onBothSides((side) => hasUnevenDiagonal(surveys[side]));
  const uncoupled = surveys.every(({ isDiagonal }) => isDiagonal);
  const active = await onBothSides((side) => uneven[side] || surveys[side].isLopsided || uncoupled);
  if (!active.includes(true)) return [undefined, undefined];
  const exponents = await onBothSides((side) => ({
    common: new Float64Array(surveys[side].size),
    shift: new Float64Array(surveys[side].size),
  }));
  await evenDiagonals(pacer, sides, surveys, exponents, uneven);
  await balance(pacer, sides, exponents, active);
  const loads = await onBothSides((side) => rowSizes(pacer, sides[side].rhs, sides[1 - side].rhs));
  const finish = async (side: number, sizes: Float64Array): Promise<Scales | undefined> => {
    if (!active[side]) return undefined;
    await evenLoads(pacer, sides[side], sizes, exponents[side]);
    // The first node is the origin, so that the shifts of a symmetric side are whole numbers but for rounding.
    const { shift } = exponents[side];
    const [least, most] = rangeOf(shift);
    const middle = shift[0] + Math.round((least + most) / 2 - shift[0]);
    shift.set(shift.map((digits) => digits - middle));
    return isWorthwhile(exponents[side]) ? scalesOf(pacer, exponents[side], Math.round) : undefined;
  };
  if (active.includes(false) || !areAlike(exponents)) return onBothSides((side) => finish(side, loads[side]));
  const [left, right] = loads.map((sizes) => rangeOf(sizes)[1] || 1);
  const shared = await finish(
    0,
    loads[0].map((size, node) => size / left + loads[1][node] / right),
  );
  return [shared, shared];
}
