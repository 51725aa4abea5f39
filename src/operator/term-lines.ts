import type { Pattern, Reals } from "../kernels/kernels.js";
import { positionsIn, type TermGroup } from "../kernels/terms/groups.js";
import { bucketPointers } from "../linalg/csr.js";

/** This many rows of a factor stay in the nearest caches while all terms pass over them. */
export const BAND_ROWS = 32;

/**
 * Terms with unlike patterns, laid out for products with one column. A line is a nonempty row of one transposed term.
 * A run is the lines of one term within one band of rows; the runs are in order of band, then term.
 */
export interface TermLines {
  /** For each run, the rows that its lines belong to. Spare runs at the end are empty, and of term 0. */
  readonly runs: Pattern & { readonly terms: Int32Array };
  /** The entries of each line. */
  readonly lines: Pattern & { readonly values: Reals };
  /** The entries of all terms, not transposed, row by row, each with its term and the line of its column. */
  readonly merged: Pattern & { readonly values: Reals; readonly terms: Int32Array; readonly lines: Int32Array };
}

export function fillTermLines(layout: TermLines, groups: readonly TermGroup[], size: number): void {
  const { runs, lines } = layout;
  let run = 0;
  runs.pointers[0] = lines.pointers[0] = 0;
  for (let band = 0; band < size; band += BAND_ROWS) {
    for (const group of groups) {
      const { from, to } = positionsIn(group, { from: band, to: Math.min(size, band + BAND_ROWS) });
      for (let member = 0; from < to && member < group.values.columns; member++)
        appendRun(layout, run++, group, member, from, to);
    }
  }
  runs.pointers.fill(runs.pointers[run], run);
  runs.terms.fill(0, run);
  const next = bucketPointers(lines.indices, lines.indices.length, size);
  layout.merged.pointers.set(next);
  for (let at = 0; at < run; at++) mergeRun(layout, at, next);
}

function appendRun(
  { runs, lines }: TermLines,
  run: number,
  group: TermGroup,
  member: number,
  from: number,
  to: number,
): void {
  const { rows, pointers, indices } = group;
  const { data, offset, stride } = group.transposedValues;
  let line = runs.pointers[run];
  let target = lines.pointers[line];
  for (let position = from; position < to; position++) {
    for (let entry = pointers[position]; entry < pointers[position + 1]; entry++, target++) {
      lines.indices[target] = indices[entry];
      lines.values[target] = data[offset + entry * stride + member];
    }
    runs.indices[line] = rows ? rows[position] : position;
    lines.pointers[++line] = target;
  }
  runs.terms[run] = group.firstTerm + member;
  runs.pointers[run + 1] = line;
}

/** `next` holds each row's first free place, and moves on. */
function mergeRun({ runs, lines, merged }: TermLines, run: number, next: Int32Array): void {
  for (let line = runs.pointers[run]; line < runs.pointers[run + 1]; line++) {
    for (let entry = lines.pointers[line]; entry < lines.pointers[line + 1]; entry++) {
      const target = next[lines.indices[entry]]++;
      merged.indices[target] = runs.indices[line];
      merged.values[target] = lines.values[entry];
      merged.terms[target] = runs.terms[run];
      merged.lines[target] = line;
    }
  }
}
