import type { Stream } from "../parallel/stream.js";
import type { Factors } from "./factors.js";
import { columnsWithin, combine, scatterColumns } from "./operations.js";
import { SIDES } from "./side.js";

/** A single-precision copy of the pairs from `first` on, which is kept up to date while few pairs change. */
export class RoundedTail implements Disposable {
  private readonly copy: Factors;
  /** The pairs before this one have been copied. */
  private end: number;

  /** It has room for as many pairs as `storage` has. */
  constructor(
    private readonly stream: Stream,
    storage: Factors,
    private readonly first: number,
  ) {
    this.copy = storage.map(({ rows, columns }) => stream.block(rows, columns - first, "single"));
    this.end = first;
  }

  suits(first: number, end: number): boolean {
    return first === this.first && end - first <= this.copy.rank;
  }

  /** The copy of the pairs before `end`, once those that are missing have been taken from `storage`. */
  upTo(storage: Factors, end: number): Factors {
    if (end > this.end) {
      const [out, missing] = [this.copy.range(this.end - this.first, end - this.first), storage.range(this.end, end)];
      for (const side of SIDES) combine(this.stream, out[side], 1, missing[side], 0);
      this.end = end;
    }
    return this.copy.range(0, end - this.first);
  }

  /** Takes the new values of the pairs `columns`, which ascend. */
  update(columns: readonly number[], factors: Factors): void {
    const places = columnsWithin(columns, this.first, this.end);
    const skipped = columnsWithin(columns, 0, this.first).length;
    const changed = factors.range(skipped, skipped + places.length);
    for (const side of SIDES) scatterColumns(this.stream, this.copy[side], places, changed[side]);
  }

  [Symbol.dispose](): void {
    this.copy[Symbol.dispose]();
  }
}
