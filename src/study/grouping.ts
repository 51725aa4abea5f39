import { AXIS_NAMES, type Axis, type Cell, SIZE_AXES } from "./axes.js";
import type { RowHead } from "./row.js";

/** The axes that tell one equation from another. */
export const PROBLEM_AXES: readonly Axis[] = ["problem", "equation", ...SIZE_AXES];

export function axesExcept(...excluded: readonly Axis[]): Axis[] {
  return AXIS_NAMES.filter((axis) => !excluded.includes(axis));
}

/** Those of `axes` on which the rows differ. */
export function varyingAxes(rows: readonly RowHead[], axes: readonly Axis[] = AXIS_NAMES): Axis[] {
  return axes.filter((axis) => rows.some(({ cell }) => cell[axis] !== rows[0].cell[axis]));
}

/** Rows that agree on `axes`, in the order first seen. */
export function groupRows<Row extends RowHead>(rows: readonly Row[], axes: readonly Axis[]): Row[][] {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = JSON.stringify(axes.map((axis) => row.cell[axis]));
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(row);
  }
  return [...groups.values()];
}

export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function settingText(value: string | number | undefined): string {
  return typeof value === "number" && value > 0 && value < 1e-3 ? value.toExponential() : String(value ?? "");
}

/** Reads like "exp1, level 6, r-stage-p, tau 0.05". */
export function describeCell(cell: Cell, axes: readonly Axis[] = AXIS_NAMES): string {
  return axes
    .filter((axis) => cell[axis] !== undefined)
    .map((axis) => (axis === "problem" || axis === "method" ? cell[axis] : `${axis} ${settingText(cell[axis])}`))
    .join(", ");
}
