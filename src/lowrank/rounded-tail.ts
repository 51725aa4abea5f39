import type { Block } from "../blocks/block.js";
import { columnsWithin, scatterColumns } from "../blocks/columns.js";

/** A single-precision copy of a factor's columns from `first` on, which is kept up to date while few of them change. */
export class RoundedTail implements Disposable {
  private readonly copy: Block;
  /** The columns before this one have been copied. */
  private end: number;

  /** It has room for as many columns as `storage` has. */
  constructor(
    storage: Block,
    private readonly first: number,
  ) {
    this.copy = storage.like(storage.rows, storage.columns - first, "single");
    this.end = first;
  }

  suits(first: number, end: number): boolean {
    return first === this.first && end - first <= this.copy.columns;
  }

  /** The copy of the columns before `end`, once those that are missing have been taken from `storage`. */
  upTo(storage: Block, end: number): Block {
    if (end > this.end) {
      const out = this.copy.columnRange(this.end - this.first, end - this.first);
      out.assign(storage.columnRange(this.end, end));
      this.end = end;
    }
    return this.copy.columnRange(0, end - this.first);
  }

  /** Takes the new values of `columns`, which ascend. The next one that is missing is cheaper to take from here too. */
  update(columns: readonly number[], values: Block): void {
    if (columns.includes(this.end) && this.suits(this.first, this.end + 1)) this.end++;
    const places = columnsWithin(columns, this.first, this.end);
    const skipped = columnsWithin(columns, 0, this.first).length;
    scatterColumns(this.copy, places, values.columnRange(skipped, skipped + places.length));
  }

  [Symbol.dispose](): void {
    this.copy[Symbol.dispose]();
  }
}
