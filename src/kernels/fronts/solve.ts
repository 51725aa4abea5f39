// Solves with a multifrontal factorisation, in a copy whose rows are in step order.
import type { Matrix, Reals } from "../kernels.js";
import { rowStart } from "../matrix.js";
import { type Factors, PANEL, panelPlaces, RECORD } from "./layout.js";
import { addMultiple } from "./numbers.js";

const MAX_COLUMNS = 32;

class Sweeps {
  private known = new Float64Array(0);

  constructor(
    private readonly factors: Factors,
    private readonly x: Float64Array,
    private readonly columns: number,
  ) {}

  run(forward: boolean): void {
    const { records } = this.factors;
    for (let turn = 0; turn < records.length; turn += RECORD.fields) {
      const at = forward ? turn : records.length - RECORD.fields - turn;
      const end = records[at + RECORD.slots] + records[at + RECORD.size];
      for (let panel = 0, count = records[at + RECORD.panels]; panel < count; panel++)
        this.panel(
          records[at + RECORD.slots],
          end,
          end + PANEL.fields * (forward ? panel : count - 1 - panel),
          forward,
        );
    }
  }

  private panel(slots: number, end: number, record: number, forward: boolean): void {
    const { factors, x, columns } = this;
    const { indices, parts } = factors;
    const [width, taken] = [indices[record + PANEL.width], indices[record + PANEL.taken]];
    const own = slots + indices[record + PANEL.firstSlot];
    const [others, rest] = [own + width, end - own - width];
    const places = panelPlaces(factors, indices[record + PANEL.values], width, taken, rest);
    if (this.known.length < width * columns) this.known = new Float64Array(width * columns);
    const y = this.known.fill(0, 0, width * columns);
    for (let row = 0; row < width; row++) {
      const [to, from] = [row * columns, indices[own + row] * columns];
      if (forward) this.gather(to, 1, places.rowTransform + parts * row * width, own, width);
      else for (let at = 0; at < columns; at++) y[to + at] = x[from + at];
      if (row >= taken) continue;
      if (forward) this.scatter(others, rest, -1, places.lower + parts * row * rest, to);
      else this.gather(to, -1, places.upper + parts * row * rest, others, rest);
    }
    for (let row = 0; row < width; row++)
      for (let at = indices[own + row] * columns, last = at + columns; at < last; at++) x[at] = 0;
    for (let row = 0; row < width; row++) {
      if (forward) this.scatter(own + row, 1, 1, places.inversePivots + parts * row, row * columns);
      else this.scatter(own, width, 1, places.columnTransform + parts * row * width, row * columns);
    }
  }

  /** Adds multiples of the rows at `count` slots to one row of `known`. */
  private gather(to: number, sign: number, value: number, slot: number, count: number): void {
    const { indices, parts } = this.factors;
    for (let at = 0; at < count; at++)
      this.add(this.known, to, sign, value + parts * at, this.x, indices[slot + at] * this.columns);
  }

  /** Adds multiples of one row of `known` to the rows at `count` slots. */
  private scatter(slot: number, count: number, sign: number, value: number, from: number): void {
    const { indices, parts } = this.factors;
    for (let at = 0; at < count; at++)
      this.add(this.x, indices[slot + at] * this.columns, sign, value + parts * at, this.known, from);
  }

  private add(out: Reals, to: number, sign: number, value: number, x: Reals, from: number): void {
    const { values, parts } = this.factors;
    const im = parts === 2 ? sign * values[value + 1] : 0;
    addMultiple(out, to, sign * values[value], im, x, from, this.columns >> (parts - 1), parts);
  }
}

export function solve(out: Matrix, factors: Factors, b: Matrix): void {
  const { order, scales } = factors;
  for (let first = 0; first < b.columns; first += MAX_COLUMNS) {
    const columns = Math.min(MAX_COLUMNS, b.columns - first);
    const x = new Float64Array(b.rows * columns);
    for (let step = 0; step < b.rows; step++) {
      const start = rowStart(b, order[step]) + first;
      for (let at = 0; at < columns; at++) x[step * columns + at] = scales[order[step]] * b.data[start + at];
    }
    const sweeps = new Sweeps(factors, x, columns);
    sweeps.run(true);
    sweeps.run(false);
    for (let step = 0; step < b.rows; step++) {
      const start = rowStart(out, order[step]) + first;
      for (let at = 0; at < columns; at++) out.data[start + at] = scales[b.rows + order[step]] * x[step * columns + at];
    }
  }
}
