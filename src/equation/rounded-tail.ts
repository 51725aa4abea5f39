import type { Block } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import { columnsWithin, combine, scatterColumns } from "./operations.js";

/** A single-precision copy of a factor's columns from `first` on, which is kept up to date while few of them change. */
export class RoundedTail implements Disposable {
  private readonly copy: Block;
  /** The columns before this one have been copied. */
  private end: number;

  /** It has room for as many columns as `storage` has. */
  constructor(
    private readonly stream: Stream,
    storage: Block,
    private readonly first: number,
  ) {
    this.copy = stream.block(storage.rows, storage.columns - first, "single");
    this.end = first;
  }

  suits(first: number, end: number): boolean {
    return first === this.first && end - first <= this.copy.columns;
  }

  /** The copy of the columns before `end`, once those that are missing have been taken from `storage`. */
  upTo(storage: Block, end: number): Block {
    if (end > this.end) {
      const out = this.copy.columnRange(this.end - this.first, end - this.first);
      combine(this.stream, out, 1, storage.columnRange(this.end, end), 0);
      this.end = end;
    }
    return this.copy.columnRange(0, end - this.first);
  }

  /** Takes the new values of `columns`, which ascend. The next one that is missing is cheaper to take from here too. */
  update(columns: readonly number[], values: Block): void {
    if (columns.includes(this.end) && this.suits(this.first, this.end + 1)) this.end++;
    const places = columnsWithin(columns, this.first, this.end);
    const skipped = columnsWithin(columns, 0, this.first).length;
    scatterColumns(this.stream, this.copy, places, values.columnRange(skipped, skipped + places.length));
  }

  [Symbol.dispose](): void {
    this.copy[Symbol.dispose]();
  }
}
