import { LimitError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { machineMemory, megabytes } from "../support/memory.js";
import { requireWholeNumber } from "./arguments.js";
import { chaosSize } from "./chaos-basis.js";
import { DEFAULT_SIZE } from "./names.js";
import { ninePointEntries } from "./q1-elements.js";
import type { ProblemSize } from "./types.js";

export interface Discretisation {
  readonly cells: readonly [number, number];
  readonly variables: number;
  readonly degree: number;
}

export function shapeOf({ cells, variables, degree }: Discretisation): Record<"terms" | "rows" | "columns", number> {
  return { terms: variables + 1, rows: (cells[0] - 1) * (cells[1] - 1), columns: chaosSize(variables, degree) };
}

/** Fills in the defaults, and refuses a size past the limits or the memory before anything is allocated. */
export function resolveSize(
  size: ProblemSize & { readonly cells?: readonly [number, number] },
  memoryBytes: number = machineMemory(),
): Discretisation {
  const { level = DEFAULT_SIZE.level, variables = DEFAULT_SIZE.variables, degree = DEFAULT_SIZE.degree } = size;
  requireWholeNumber(level, "level", 1);
  requireWholeNumber(variables, "variables", 0);
  requireWholeNumber(degree, "degree", 0);
  const cells = size.cells ?? [2 ** level, 2 ** level];
  const mesh = size.cells ? `${cells[0]} x ${cells[1]} cells` : `level ${level}`;

  const { rows: nodes } = shapeOf({ cells, variables, degree });
  requireWithinLimit("dimension", nodes, `with ${mesh}, the number of nodes`);

  const stiffnessBytes = ninePointEntries(cells[0] - 1, cells[1] - 1) * (8 * (variables + 1) + 4);
  const sampleBytes = 3 * 32 * cells[0] * cells[1];
  requireChaosFits(variables, degree, { description: `${mesh}, `, bytes: stiffnessBytes + sampleBytes }, memoryBytes);
  return { cells, variables, degree };
}

/** Refuses a chaos past the limits, or one whose matrices would not fit in memory `beside` those of a mesh. */
export function requireChaosFits(
  variables: number,
  degree: number,
  beside = { description: "", bytes: 0 },
  memoryBytes: number = machineMemory(),
): void {
  const functions = chaosSize(variables, requireWholeNumber(degree, "degree", 0));
  const chaos = `${variables} variables and degree ${degree}`;
  requireWithinLimit("terms", variables + 1, `with ${variables} variables, the number of terms`);
  requireWithinLimit("chaosSize", functions, `with ${chaos}, the number of basis functions`);
  const bytes = beside.bytes + functions * (8 * variables + 24 * (Math.min(variables, degree) + 1));
  if (bytes <= memoryBytes) return;
  throw new LimitError(
    `with ${beside.description}${chaos}, the matrices would need ${megabytes(bytes)} of memory, past the ${megabytes(memoryBytes)} available`,
  );
}
