// A held node is one whose row or column of `U` the equation prescribes, by a penalty or by a unit row.
import type { CsrMatrix } from "../../linalg/csr.js";
import { scalesOf } from "./equilibration.js";
import { findPenalties, type Penalties } from "./penalties.js";
import {
  type Both,
  type Dense,
  entryOf,
  gather,
  join,
  nodesWhere,
  onBothSides,
  type PacedLoops,
  type PlainSide,
  rescale,
} from "./sides.js";
import { MIN_PENALTY, type Survey } from "./survey.js";
import { symmetrisingShifts } from "./symmetrise.js";
import { worthOfRows } from "./weak-penalties.js";

export interface HeldNodes {
  readonly held: Int32Array;
  readonly free: Int32Array;
  /** For each term, the diagonal entries that do the holding. */
  readonly holders: readonly CsrMatrix[];
  /** `f` or `g`, without the ordinary loads on penalised nodes, which the penalty makes negligible. */
  readonly rhs: Dense;
}

/** A load on a penalised node is ordinary up to this multiple of the typical one on a free node. */
const ORDINARY_LOAD = 16;

export function isZeroRow({ columns, data }: Dense, row: number): boolean {
  for (let at = row * columns; at < (row + 1) * columns; at++) if (data[at] !== 0) return false;
  return true;
}

/**
 * A row with nothing off the diagonal stands alone. It is held if it has no load, if only one term has it, or if it
 * is a row of ones that others refer to. Any other is a mode of its own, and stays.
 */
function isUnitRow({ matrices, rhs }: PlainSide, { sum, rowTerms }: Survey, node: number): boolean {
  if (sum.rowSums[node] > 0) return false;
  if (isZeroRow(rhs, node)) return true;
  if (rowTerms[node] === 0) return false;
  const entries = matrices.map((matrix) => Math.abs(entryOf(matrix, node, node))).filter((entry) => entry > 0);
  return entries.length === 1 || (sum.columnSums[node] > 0 && entries.every((entry) => entry === 1));
}

function diagonalOn(matrix: CsrMatrix, nodes: Int32Array): CsrMatrix {
  const { rows, columns } = matrix;
  const columnIndices = nodes.filter((node) => entryOf(matrix, node, node) !== 0);
  const rowPointers = new Int32Array(rows + 1);
  for (const node of columnIndices) rowPointers[node + 1] = 1;
  for (let row = 0; row < rows; row++) rowPointers[row + 1] += rowPointers[row];
  const values = Float64Array.from(columnIndices, (node) => entryOf(matrix, node, node));
  return { rows, columns, rowPointers, columnIndices, values };
}

/** The geometric mean of each column's nonzero loads on `nodes`. The largest may just be in other units. */
async function typicalLoads(pacer: PacedLoops, { columns, data }: Dense, nodes: Int32Array): Promise<Float64Array> {
  const [digits, counts] = [new Float64Array(columns), new Float64Array(columns)];
  await pacer.inSlices(nodes.length, 8 * columns, (from, to) => {
    for (const node of nodes.subarray(from, to)) {
      for (let column = 0; column < columns; column++) {
        const load = Math.abs(data[node * columns + column]);
        if (load === 0) continue;
        digits[column] += Math.log2(load);
        counts[column]++;
      }
    }
  });
  return digits.map((sum, column) => (counts[column] > 0 ? 2 ** (sum / counts[column]) : 0));
}

/** For each column of `rhs`, whether its loads on the penalised nodes are too small to set their values. */
async function findOrdinary(
  pacer: PacedLoops,
  rhs: Dense,
  typical: Float64Array,
  ratios: Float64Array,
): Promise<boolean[]> {
  const penalised = nodesWhere(rhs.rows, (node) => ratios[node] > 0);
  const ordinary: boolean[] = [];
  await pacer.inSlices(rhs.columns, penalised.length, (from, to) => {
    for (let column = from; column < to; column++) {
      const isSmall = (node: number): boolean =>
        Math.abs(rhs.data[node * rhs.columns + column]) <=
        typical[column] * Math.max(ORDINARY_LOAD, Number.EPSILON * ratios[node]);
      ordinary.push(penalised.every(isSmall));
    }
  });
  return ordinary;
}

/** A pair that sets values on one side keeps its ordinary loads on the other, as they reach where the two meet. */
async function withoutOrdinaryLoads(
  pacer: PacedLoops,
  nodes: Both<HeldNodes>,
  penalties: Both<Penalties>,
  surveys: Both<Survey>,
): Promise<Both<HeldNodes>> {
  const ordinary = await onBothSides(async (side) => {
    const { rhs, free } = nodes[side];
    // The loads of penalties that are too weak to eliminate are no measure of what is ordinary.
    const typical = await typicalLoads(pacer, await gather(pacer, rhs, { scales: worthOfRows(surveys[side]) }), free);
    return findOrdinary(pacer, rhs, typical, penalties[side].ratios);
  });
  const dropped = nodesWhere(ordinary[0].length, (column) => ordinary[0][column] && ordinary[1][column]);
  return onBothSides(async (side) => {
    const rhs = await join(pacer, nodes[side].rhs.rows, [nodes[side].rhs]);
    for (const node of nodes[side].held.filter((held) => penalties[side].ratios[held] > 0)) {
      for (const column of dropped) rhs.data[node * rhs.columns + column] = 0;
    }
    return { ...nodes[side], rhs };
  });
}

async function heldOn(
  pacer: PacedLoops,
  side: PlainSide,
  units: Int32Array,
  penalties?: Penalties,
): Promise<HeldNodes> {
  const size = side.rhs.rows;
  const isHeld = new Uint8Array(penalties?.ratios.map(Math.sign) ?? new Uint8Array(size));
  const isPenalised = (node: number): boolean => (penalties?.ratios[node] ?? 0) > 0;
  const plainUnits = units.filter((node) => !isPenalised(node));
  for (const node of units) isHeld[node] = 1;
  const free = nodesWhere(size, (node) => !isHeld[node]);
  const holders: CsrMatrix[] = [];
  await pacer.inSlices(side.matrices.length, size, (from, to) => {
    for (let term = from; term < to; term++) {
      const nodes = Int32Array.from([...plainUnits, ...(penalties?.outsized[term].filter(isPenalised) ?? [])]);
      holders.push(diagonalOn(side.matrices[term], nodes.sort()));
    }
  });
  return { held: nodesWhere(size, (node) => isHeld[node] === 1), free, holders, rhs: side.rhs };
}

/** Couplings to nodes in other units can look as large as a penalty. */
function inLikeUnits(pacer: PacedLoops, sides: Both<PlainSide>, surveys: Both<Survey>): Promise<Both<PlainSide>> {
  return onBothSides(async (side) => {
    const shifts = surveys[side].isLopsided ? await symmetrisingShifts(pacer, sides[side]) : undefined;
    if (!shifts) return sides[side];
    return rescale(
      pacer,
      sides[side],
      await scalesOf(pacer, { common: new Float64Array(shifts.length), shift: shifts }),
    );
  });
}

/** Undefined if there are none. A diagonal or triangular side, as of a sweep or of time steps, has none. */
export async function findHeldNodes(
  pacer: PacedLoops,
  sides: Both<PlainSide>,
  surveys: Both<Survey>,
  unitRows: boolean,
): Promise<Both<HeldNodes> | undefined> {
  const eligible = await onBothSides((side) => surveys[side].couplesBothWays);
  const units = await onBothSides((side) => {
    const { size, sum } = surveys[side];
    const mayHaveAny = unitRows && eligible[side] && sum.rowSums.includes(0);
    return nodesWhere(mayHaveAny ? size : 0, (node) => isUnitRow(sides[side], surveys[side], node));
  });
  const suspect = surveys.some(
    (survey) =>
      survey.couplesBothWays &&
      survey.mayHavePenalties &&
      (survey.isLopsided || survey.dominanceInSum() > Math.sqrt(MIN_PENALTY)),
  );
  const penalties = suspect
    ? await findPenalties(pacer, await inLikeUnits(pacer, sides, surveys), eligible)
    : undefined;
  const hasPenalties = penalties?.some(({ ratios }) => ratios.some((ratio) => ratio > 0));
  if (!hasPenalties && units.every(({ length }) => length === 0)) return undefined;
  const nodes = await onBothSides((side) => heldOn(pacer, sides[side], units[side], penalties?.[side]));
  if (nodes.some(({ free }) => free.length === 0)) return undefined;
  return penalties ? withoutOrdinaryLoads(pacer, nodes, penalties, surveys) : nodes;
}
