import { type Block, Blocks } from "../../blocks/block.js";
import { joinColumns } from "../../blocks/columns.js";
import type { Complex, SidePencil, TwoTermForm } from "../../operator/two-term.js";
import type { SparseInverse } from "../../sparse/sparse-inverse.js";
import { solveColumns } from "../../sparse/triangular-factors.js";
import type { Shifts } from "./shifts.js";

/** Factorisations are kept for later steps until they store this many numbers. */
const KEPT_ENTRIES = 2 ** 25;
const MAX_KEPT = 7;

/** The shifted matrices of the steps in use. Sides that mirror each other share theirs. */
export class Factorisations implements Disposable {
  /** Of one real factorisation for each side, once `analyse` has been called. */
  cost = { entries: 0, flops: 0 };
  /** From the least recently used on. */
  private readonly kept = new Map<Shifts, SparseInverse[]>();
  private readonly pencils: SidePencil[];

  constructor({ left, right }: TwoTermForm) {
    this.pencils = left === right ? [left] : [left, right];
  }

  get known(): Shifts[] {
    return [...this.kept.keys()];
  }

  async analyse(): Promise<void> {
    if (this.cost.entries > 0) return;
    for (const pencil of this.pencils) {
      const { entries, flops } = await pencil.cost();
      this.cost = { entries: this.cost.entries + entries, flops: this.cost.flops + flops };
    }
  }

  has(shifts: Shifts): boolean {
    return this.kept.has(shifts);
  }

  /** Factors these side by side. Those with a singular matrix are left out. */
  async add(steps: readonly Shifts[]): Promise<void> {
    for (const shifts of this.known) {
      const count = this.kept.size + steps.length;
      if (count > MAX_KEPT || count * this.cost.entries > KEPT_ENTRIES) this.free(shifts);
    }
    for (const shifts of steps) this.kept.set(shifts, []);
    for (const [side, pencil] of this.pencils.entries()) {
      const found = await pencil.invert(steps.map((shifts): Complex => shifts[side]));
      for (const [at, inverse] of found.entries()) if (inverse) this.kept.get(steps[at])?.push(inverse);
    }
    for (const shifts of steps) if (this.kept.get(shifts)?.length !== this.pencils.length) this.free(shifts);
  }

  /** `(A + shift E)⁻¹ b` for the shift of each step. They are solved for side by side. */
  solve(steps: readonly Shifts[], side: number, b: Block): Blocks {
    const runs = steps.map((shifts, at) => {
      const list = this.kept.get(shifts) as SparseInverse[];
      this.kept.delete(shifts);
      this.kept.set(shifts, list);
      return { from: at * b.columns, to: (at + 1) * b.columns, inverse: list[side] ?? list[0] };
    });
    using given = runs.length === 1 ? b.rowRange(0) : joinColumns(runs.map(() => b));
    using solved = given.like();
    solveColumns(solved, given, runs);
    return new Blocks(
      runs.length === 1 ? [solved.move()] : runs.map(({ from, to }) => solved.columnRange(from, to).copy()),
    );
  }

  [Symbol.dispose](): void {
    for (const shifts of this.known) this.free(shifts);
  }

  private free(shifts: Shifts): void {
    for (const inverse of this.kept.get(shifts) ?? []) inverse[Symbol.dispose]();
    this.kept.delete(shifts);
  }
}
