// Finds the values of the held rows and columns of `U`, and moves them to the right-hand side of the others.
import type { CsrMatrix } from "../../linalg/csr.js";
import type { Pacer } from "../../support/pacing.js";
import { isLoaded, namePart, type Part, unsolvable } from "./defects.js";
import { type HeldNodes, isZeroRow } from "./held-nodes.js";
import {
  type Both,
  type Dense,
  gather,
  join,
  largestOf,
  mapEntries,
  onBothSides,
  type PlainSide,
  sample,
  submatrix,
  times,
  withoutZeroPairs,
  zeros,
} from "./sides.js";

/** Solves an equation as accurately as rounding allows. Undefined if it is singular. */
export type SolveAside = (sides: Both<PlainSide>) => Promise<Both<Dense> | undefined>;

export interface Elimination {
  /** The equation of the free rows and columns. */
  readonly sides: Both<PlainSide>;
  /** Factors of the held values, whose product is zero where both the row and the column are free. */
  readonly values: Both<Dense>;
}

interface Equation {
  readonly terms: readonly Both<CsrMatrix>[];
  readonly rhs: Both<Dense>;
}

type Block = Both<Int32Array>;

/** Each sweep gains about a digit with the mass matrices of finite elements. */
const MAX_SWEEPS = 100;
const SETTLED = 1e-14;
/** A change below this that no longer falls is the rounding error of the solves. */
const NEARLY_SETTLED = 1e-10;

/** Its message completes "Stopped: ". */
export class Defect extends Error {}

/** The equation of one block of `U`, when the `known` factors add up to the rest of it. */
async function restrict(
  pacer: Pacer,
  { terms, rhs }: Equation,
  block: Block,
  known: readonly Both<Dense>[],
): Promise<Both<PlainSide>> {
  const inBlock = async (make: (side: 0 | 1) => Dense | Promise<Dense>): Promise<Both<Dense>> =>
    withoutZeroPairs(pacer, await onBothSides(async (side) => gather(pacer, await make(side), { nodes: block[side] })));
  const loads = [await inBlock((side) => rhs[side])];
  for (const factors of known.filter(([left]) => left.columns > 0)) {
    for (const term of terms)
      loads.push(await inBlock((side) => times(pacer, term[side], factors[side], side ? 1 : -1)));
  }
  return onBothSides(async (side) => {
    const matrices: CsrMatrix[] = [];
    for (const term of terms) matrices.push(await submatrix(pacer, term[side], block[side]));
    const parts = loads.map((load) => load[side]);
    return { matrices, rhs: await join(pacer, block[side].length, parts) };
  });
}

/** The equation that the held rows and columns obey as the penalties grow without bound. */
async function limitOf(pacer: Pacer, sides: Both<PlainSide>, [left, right]: Both<HeldNodes>): Promise<Equation> {
  const terms: Both<CsrMatrix>[] = [];
  for (const [at, K] of sides[0].matrices.entries()) {
    const [holder, other] = [left.holders[at], right.holders[at]];
    const holds = (row: number): boolean => holder.rowPointers[row + 1] > holder.rowPointers[row];
    if (holder.values.length > 0) terms.push([holder, sides[1].matrices[at]]);
    if (other.values.length > 0)
      terms.push([
        await mapEntries(pacer, K, (value, row, column) => (row === column && holds(row) ? 0 : value)),
        other,
      ]);
  }
  return { terms, rhs: [left.rhs, right.rhs] };
}

class HeldValues {
  /** Where held rows meet held columns, the rest of those rows, and the rest of those columns. */
  private readonly blocks: readonly Block[];
  private readonly found: Both<Dense>[];

  constructor(
    private readonly pacer: Pacer,
    private readonly limit: Equation,
    [left, right]: Both<HeldNodes>,
    private readonly solve: SolveAside,
  ) {
    this.blocks = [
      [left.held, right.held],
      [left.held, right.free],
      [left.free, right.held],
    ];
    this.found = this.blocks.map(() => [zeros(left.rhs.rows, 0), zeros(right.rhs.rows, 0)]);
  }

  /** Penalties on both sides couple the blocks through the mass matrices, so they are solved in turn until they agree. */
  async factors(): Promise<Both<Dense>> {
    const [corner] = this.blocks;
    let lastChange = Number.POSITIVE_INFINITY;
    await this.update(0);
    for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
      const before = await sample(this.pacer, this.found[0], corner);
      for (const block of [1, 2, 0]) await this.update(block);
      const after = await Promise.all(this.found.map((factors, at) => sample(this.pacer, factors, this.blocks[at])));
      const moved = after[0].map((value, at) => value - before[at]);
      const change = largestOf(moved) / Math.max(...after.map(largestOf), Number.MIN_VALUE);
      if (change <= SETTLED || (change >= lastChange && change <= NEARLY_SETTLED)) {
        const parts = (side: 0 | 1): Dense[] => this.found.map((factors) => factors[side]);
        return onBothSides((side) => join(this.pacer, this.limit.rhs[side].rows, parts(side)));
      }
      lastChange = change;
    }
    throw new Defect(`the penalties do not settle the values in ${namePart(corner)}; eliminate those nodes yourself`);
  }

  private async update(at: number): Promise<void> {
    const { pacer, limit } = this;
    const block = this.blocks[at];
    if (block.some(({ length }) => length === 0)) return;
    const sides = await restrict(pacer, limit, block, this.found.toSpliced(at, 1));
    if (sides[0].rhs.columns === 0) return;
    const isFilled = ({ values }: CsrMatrix): boolean => values.some((value) => value !== 0);
    const named: Part = [at === 2 ? undefined : block[0], at === 1 ? undefined : block[1]];
    if (!sides[0].matrices.some((K, term) => isFilled(K) && isFilled(sides[1].matrices[term]))) {
      if (isLoaded([sides[0].rhs, sides[1].rhs], [undefined, undefined])) throw new Defect(unsolvable(named));
      return;
    }
    const solution = await this.solve(sides);
    if (!solution) throw new Defect(`the equation has no single solution in the held ${namePart(named)}`);
    this.found[at] = await onBothSides((side) =>
      join(pacer, limit.rhs[side].rows, [solution[side]], { nodes: block[side] }),
    );
  }
}

/** Throws a `Defect` if the held rows and columns have no values. */
export async function eliminate(
  pacer: Pacer,
  sides: Both<PlainSide>,
  nodes: Both<HeldNodes>,
  solve: SolveAside,
): Promise<Elimination> {
  const allZero = nodes.every(({ held, rhs }) => held.every((node) => isZeroRow(rhs, node)));
  const values = allZero
    ? await onBothSides((side) => zeros(sides[side].rhs.rows, 0))
    : await new HeldValues(pacer, await limitOf(pacer, sides, nodes), nodes, solve).factors();
  const terms = sides[0].matrices.map((K, at): Both<CsrMatrix> => [K, sides[1].matrices[at]]);
  const given: Equation = { terms, rhs: [sides[0].rhs, sides[1].rhs] };
  return { sides: await restrict(pacer, given, [nodes[0].free, nodes[1].free], [values]), values };
}
