export const EXIT = { success: 0, failure: 1, badInput: 2, stoppedShort: 3 } as const;

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** A replacer for `JSON.stringify`, which would write a typed array as an object. */
export function typedArraysAsLists(_key: string, value: unknown): unknown {
  return value instanceof Float64Array ? Array.from(value) : value;
}

export function warn(message: string): void {
  process.stderr.write(`kronsolve: ${message}\n`);
}

/** Columns two spaces apart: the first flush left, the others as `align` says. */
export function formatTable(rows: readonly (readonly string[])[], align: "left" | "right" = "left"): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column > 0 && align === "right" ? cell.padStart(widths[column]) : cell.padEnd(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
