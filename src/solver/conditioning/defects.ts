// Finds, from the pattern alone, the parts of `U` that the equation leaves free or cannot satisfy, and names them.
import type { CsrMatrix } from "../../linalg/csr.js";
import { findDeficiency } from "../../sparse/structural-rank.js";
import { isZeroRow } from "./held-nodes.js";
import { type Both, type Dense, nodesWhere, type PlainSide } from "./sides.js";
import type { Survey } from "./survey.js";

/** Ascending nodes of each side. A side that is left out is meant whole. */
export type Part = Both<Int32Array | undefined>;

const MAX_RUNS_NAMED = 8;
/** Pairs of kinds of row that are compared. */
const MAX_COMPARISONS = 1 << 20;

function nameNodes(noun: string, nodes: Int32Array): string {
  const starts = nodesWhere(nodes.length, (at) => nodes[at - 1] !== nodes[at] - 1);
  const runs = Array.from(starts.subarray(0, MAX_RUNS_NAMED), (start, run) => {
    const last = (starts[run + 1] ?? nodes.length) - 1;
    return last === start ? `${nodes[start]}` : `${nodes[start]}${last > start + 1 ? " to" : ","} ${nodes[last]}`;
  });
  const more = starts.length > MAX_RUNS_NAMED ? ` and ${nodes.length - starts[MAX_RUNS_NAMED]} more` : "";
  return `${noun}${nodes.length > 1 ? "s" : ""} ${runs.join(", ")}${more}`;
}

export function namePart([rows, columns]: Part): string {
  const names = [rows && nameNodes("row", rows), columns && nameNodes("column", columns)];
  return `${names.filter(Boolean).join(" in ")} (counted from 0)`;
}

export function leftFree(part: Part): string {
  return `the equation leaves U free in ${namePart(part)}`;
}

export function unsolvable(part: Part): string {
  return `the equation has no solution, since no term has an entry in ${namePart(part)} and the right-hand side does`;
}

/** Whether the part of `f g^T` is more than the rounding errors of its pairs. */
export function isLoaded([f, g]: Both<Dense>, part: Part): boolean {
  // A fixed combination of the rows with irrational weights is zero only if they all are.
  const [left, right] = [f, g].map(({ rows, columns, data }, side) => {
    const [sums, sizes] = [new Float64Array(columns), new Float64Array(columns)];
    for (const row of part[side] ?? nodesWhere(rows, () => true)) {
      const weight = 2 + Math.sin(row * row + side);
      for (let column = 0; column < columns; column++) {
        sums[column] += weight * data[row * columns + column];
        sizes[column] += weight * Math.abs(data[row * columns + column]);
      }
    }
    return { sums, sizes };
  });
  const dot = (x: Float64Array, y: Float64Array): number => x.reduce((sum, value, at) => sum + value * y[at], 0);
  return Math.abs(dot(left.sums, right.sums)) > 64 * Number.EPSILON * dot(left.sizes, right.sizes);
}

/** Rows and columns that no one term has together, given which terms each node is in. */
function uncovered([left, right]: Both<Int32Array>): Part | undefined {
  const having = (terms: Int32Array, kind: number): Int32Array => nodesWhere(terms.length, (at) => terms[at] === kind);
  if (left.includes(0)) return [having(left, 0), undefined];
  if (right.includes(0)) return [undefined, having(right, 0)];
  const [leftCommon, rightCommon] = [left, right].map(commonBits);
  if (leftCommon & rightCommon) return undefined;
  const [leftKinds, rightKinds] = [new Set(left), new Set(right)];
  if (leftKinds.size * rightKinds.size > MAX_COMPARISONS) return undefined;
  for (const kind of leftKinds) {
    for (const other of rightKinds) if (!(kind & other)) return [having(left, kind), having(right, other)];
  }
  return undefined;
}

function commonBits(words: Int32Array): number {
  let common = -1;
  for (let at = 0; at < words.length; at++) common &= words[at];
  return common;
}

/** Says what makes the equation singular whatever its values. `originals` gives the nodes' numbers in the caller's. */
export function findDefect(sides: Both<PlainSide>, [left, right]: Both<Survey>, originals: Part): string | undefined {
  if (left.hasWholeTerm) return undefined;
  const renumber = ([rows, columns]: Part): Part => [
    rows?.map((node) => originals[0]?.[node] ?? node),
    columns?.map((node) => originals[1]?.[node] ?? node),
  ];
  const equations = uncovered([left.rowTerms, right.rowTerms]);
  if (equations && isLoaded([sides[0].rhs, sides[1].rhs], equations)) {
    const loaded = (side: 0 | 1): Int32Array | undefined =>
      equations[side]?.filter((node) => !isZeroRow(sides[side].rhs, node));
    return unsolvable(renumber([loaded(0), loaded(1)]));
  }
  const unknowns = uncovered([left.columnTerms, right.columnTerms]);
  if (unknowns) return leftFree(renumber(unknowns));
  return (
    equations && `the equation leaves part of U free, since no term has an entry in ${namePart(renumber(equations))}`
  );
}

/** Names rows of one side's matrices that have too few columns between them. Too slow to ask of every equation. */
export function findDeficientRows(sides: Record<"K" | "G", readonly CsrMatrix[]>): string | undefined {
  for (const name of ["K", "G"] as const) {
    const found = findDeficiency(sides[name]);
    if (!found?.columns.length) continue;
    const [rows, columns] = [nameNodes("row", found.rows), nameNodes("column", found.columns)];
    return `In every ${name}[i], ${rows} have entries only in ${columns} (counted from 0), which makes it singular whatever the values.`;
  }
  return undefined;
}
