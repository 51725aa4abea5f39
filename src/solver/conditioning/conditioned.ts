import type { EquationInput } from "../../operator/equation.js";
import type { RowUnits } from "../../operator/given-units.js";
import { Pacer } from "../../support/pacing.js";
import { findDefect, leftFree } from "./defects.js";
import { Defect, eliminate, type SolveAside } from "./elimination.js";
import { chooseScales } from "./equilibration.js";
import { findHeldNodes, type HeldNodes } from "./held-nodes.js";
import { rowUnitsOf } from "./row-units.js";
import {
  type Both,
  type Dense,
  gather,
  join,
  largestOf,
  onBothSides,
  type PacedLoops,
  type PlainSide,
  rescale,
  type Scales,
  type Selection,
  sample,
  scatter,
  withoutZeroPairs,
  zeros,
} from "./sides.js";
import { type Survey, surveySides } from "./survey.js";
import { ordinaryShare } from "./weak-penalties.js";

/** Held values that differ by less than this share of `U` are the same. */
const SAME_VALUES = 1e-12;

interface Parts {
  readonly sides: Both<PlainSide>;
  readonly free?: Both<Int32Array>;
  readonly heldValues?: Both<Dense>;
  readonly scales?: Both<Scales | undefined>;
  readonly units?: Both<RowUnits | undefined>;
  readonly defect?: string;
  readonly freedom?: string;
  readonly shareOfTol?: number;
}

/** The equation that is solved in place of the caller's: without its held nodes, and equilibrated. */
export class Conditioned {
  readonly input: EquationInput;
  /** Why there is nothing to solve, as a clause. */
  readonly defect: string | undefined;
  /** Which of the eliminated rows and columns are 0 only because the equation says nothing of them, as a clause. */
  readonly freedom: string | undefined;
  private readonly placements: readonly Selection[];

  constructor(
    private readonly sizes: Both<number>,
    private readonly parts: Parts,
  ) {
    const { sides, units } = parts;
    this.input = { ...equationOf(sides), units: units && { left: units[0], right: units[1] } };
    this.defect = parts.defect;
    this.freedom = parts.freedom;
    this.placements = [0, 1].map((side) => ({ nodes: parts.free?.[side], scales: parts.scales?.[side]?.columns }));
  }

  get eliminated(): { rows: number; columns: number } {
    const [rows, columns] = this.sizes.map((size, side) => size - (this.parts.free?.[side].length ?? size));
    return { rows, columns };
  }

  /** Below 1 where weak penalties inflate the right-hand side, so that `tol` alone would ask too little of the rest. */
  get shareOfTol(): number {
    return this.parts.shareOfTol ?? 1;
  }

  /** The pairs that the held values add to the caller's factors. */
  get heldRank(): number {
    return this.parts.heldValues?.[0].columns ?? 0;
  }

  /** Whether a symmetric solution of this equation is one of the caller's, with the same factor on both sides. */
  get keepsSymmetry(): boolean {
    const [left, right] = this.placements;
    const same = (a?: Int32Array | Float64Array, b?: Int32Array | Float64Array): boolean =>
      a === b || (!!a && !!b && a.length === b.length && a.every((value, at) => value === b[at]));
    return this.heldRank === 0 && same(left.nodes, right.nodes) && same(left.scales, right.scales);
  }

  private get isUnchanged(): boolean {
    return this.placements.every(({ nodes, scales }) => !nodes && !scales);
  }

  /** Whether the caller's factors have the held values in the held rows and columns. */
  async isObeyedBy(pacer: Pacer, factors: Both<Dense>): Promise<boolean> {
    const { free, heldValues } = this.parts;
    if (!free || !heldValues) return true;
    for (const side of [0, 1]) {
      const [actual, wanted] = await Promise.all(
        [factors, heldValues].map((pairs) => sample(pacer, [pairs[side], pairs[1 - side]], [undefined, undefined])),
      );
      const differences = actual.map((value, node) => value - wanted[node]);
      for (const node of free[side]) differences[node] = 0;
      if (largestOf(differences) > SAME_VALUES * largestOf(actual)) return false;
    }
    return true;
  }

  /** This equation's factors from the caller's, whose held rows and columns are ignored. */
  async fromGiven(pacer: Pacer, factors: Both<Dense>): Promise<Both<Dense>> {
    if (this.isUnchanged) return factors;
    const picked = await onBothSides((side) => {
      const { nodes, scales } = this.placements[side];
      return gather(pacer, factors[side], { nodes, scales: scales?.map((scale) => 1 / scale) });
    });
    return withoutZeroPairs(pacer, picked);
  }

  /** The caller's factors from this equation's. Nothing is rounded, and an interruption does not stop it. */
  async toGiven(factors: Both<Dense>): Promise<Both<Dense>> {
    if (this.isUnchanged) return factors;
    const { outs, copies } = this.planCopies(factors);
    const pacer = new Pacer();
    for (const { source, copy } of copies) await pacer.inSlices(source.rows, source.columns, copy);
    return outs;
  }

  /** The same, in one turn of the event loop. */
  toGivenNow(factors: Both<Dense>): Both<Dense> {
    if (this.isUnchanged) return factors;
    const { outs, copies } = this.planCopies(factors);
    for (const { source, copy } of copies) copy(0, source.rows);
    return outs;
  }

  private planCopies(factors: Both<Dense>): {
    outs: Both<Dense>;
    copies: { source: Dense; copy: (from: number, to: number) => void }[];
  } {
    const rank = factors[0].columns;
    const [left, right] = this.sizes.map((size) => zeros(size, rank + this.heldRank));
    const copies = [left, right].flatMap((out, side) => {
      const placing = (source: Dense, firstColumn: number, into: Selection) => ({
        source,
        copy: (from: number, to: number): void => scatter(out, firstColumn, source, into, from, to),
      });
      const held = this.parts.heldValues?.[side];
      return [placing(factors[side], 0, this.placements[side]), ...(held ? [placing(held, rank, {})] : [])];
    });
    return { outs: [left, right], copies };
  }
}

function equationOf([left, right]: Both<PlainSide>): EquationInput {
  return { K: left.matrices, G: right.matrices, f: left.rhs, g: right.rhs };
}

async function equilibrate(pacer: PacedLoops, parts: Parts, surveys: Both<Survey>): Promise<Parts> {
  const defect = findDefect(parts.sides, surveys, parts.free ?? [undefined, undefined]);
  if (defect) return { ...parts, defect };
  const scales = await chooseScales(pacer, parts.sides, surveys);
  if (!scales[0] && !scales[1]) return { ...parts, shareOfTol: await ordinaryShare(pacer, parts.sides, surveys) };
  const sides = await onBothSides(async (side) => {
    const [given, own] = [parts.sides[side], scales[side]];
    return own ? rescale(pacer, given, own) : given;
  });
  return { ...parts, sides, scales, units: await rowUnitsOf(pacer, sides, scales) };
}

/** Takes `nodes` out of an equation that may have lost others before. */
async function without(pacer: Pacer, parts: Parts, nodes: Both<HeldNodes>, solve: SolveAside): Promise<Parts> {
  const { sides, values } = await eliminate(pacer, parts.sides, nodes, solve);
  const { free, heldValues } = parts;
  if (!free || !heldValues) return { ...parts, sides, free: [nodes[0].free, nodes[1].free], heldValues: values };
  const allValues = await onBothSides(async (side) => {
    const { rows } = heldValues[side];
    return join(pacer, rows, [heldValues[side], await join(pacer, rows, [values[side]], { nodes: free[side] })]);
  });
  const stillFree = await onBothSides((side) => nodes[side].free.map((node) => free[side][node]));
  return { ...parts, sides, free: stillFree, heldValues: allValues };
}

/** Names the held nodes that no term has a row for. */
function freedomOf(nodes: Both<HeldNodes>, surveys: Both<Survey>): string | undefined {
  const [rows, columns] = nodes.map(({ held }, side) => held.filter((node) => surveys[side].rowTerms[node] === 0));
  if (rows.length > 0) return leftFree([rows, undefined]);
  return columns.length > 0 ? leftFree([undefined, columns]) : undefined;
}

async function partsOf(
  pacer: PacedLoops,
  given: Both<PlainSide>,
  solve: SolveAside,
  rescales: boolean,
): Promise<Parts> {
  let parts: Parts = { sides: given };
  let surveys = await surveySides(pacer, given);
  // Unit rows on one side hide the penalties on the other, until they are gone.
  for (const unitRows of [true, false]) {
    const nodes = surveys && (await findHeldNodes(pacer, parts.sides, surveys, unitRows));
    if (!surveys || !nodes) break;
    parts = await without(pacer, { freedom: freedomOf(nodes, surveys), ...parts }, nodes, solve);
    surveys = await surveySides(pacer, parts.sides);
  }
  return surveys && rescales ? equilibrate(pacer, parts, surveys) : parts;
}

/** `solve` finds the values of held nodes. A well-scaled equation without any comes back as it is. */
export async function condition(
  pacer: PacedLoops,
  { K, G, f, g }: EquationInput,
  solve: SolveAside,
  { rescales = true } = {},
): Promise<Conditioned> {
  const given: Both<PlainSide> = [
    { matrices: K, rhs: f },
    { matrices: G, rhs: g },
  ];
  const parts = await partsOf(pacer, given, solve, rescales).catch((error): Parts => {
    if (error instanceof Defect) return { sides: given, defect: error.message };
    throw error;
  });
  return new Conditioned([f.rows, g.rows], parts);
}
