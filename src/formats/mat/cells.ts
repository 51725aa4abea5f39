import { requireWithinLimit } from "../../support/limits.js";

/** Counts the cells of one variable, at every depth, against the limits. */
export class CellCount {
  private total = 0;

  constructor(private readonly label: string) {}

  enter(cells: number, depth: number): void {
    this.total += cells;
    requireWithinLimit("nesting", depth, `${this.label}: the depth of cells within cells`);
    requireWithinLimit("terms", this.total, `${this.label}: the number of cells`);
  }
}
