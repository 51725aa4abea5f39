import { LimitError } from "../support/errors.js";
import { machineMemory, megabytes } from "../support/memory.js";
import type { CheckedProblem } from "./problem.js";

/** Per stored entry: the checked copy, and the grouped values in both precisions. */
const BYTES_PER_ENTRY = 26;
/** The working blocks of a round, the best factors and the result, in units of the factors. */
const FACTOR_COPIES = 7;

export function memoryNeeded(
  { rows, columns, entries, rhsColumns, K }: CheckedProblem,
  factorEntries = 0,
): { fixed: number; perRank: number } {
  const size = rows + columns;
  return {
    fixed: BYTES_PER_ENTRY * (entries + factorEntries) + size * (4 * K.length + 8 * rhsColumns + 32),
    perRank: 8 * FACTOR_COPIES * size,
  };
}

/** The budget in bytes. A problem that cannot even start within it is refused. */
export function requireBudget(problem: CheckedProblem, memoryBudget: number | undefined): number {
  const budget = memoryBudget === undefined ? machineMemory() : memoryBudget * 1e6;
  const { fixed, perRank } = memoryNeeded(problem);
  if (fixed + perRank <= budget) return budget;
  const limit =
    memoryBudget === undefined
      ? `the ${megabytes(budget)} that this machine has`
      : `the memoryBudget of ${megabytes(budget)}`;
  throw new LimitError(
    `The problem needs about ${megabytes(fixed)}, and ${megabytes(perRank)} more for each unit of rank: past ${limit}`,
  );
}
