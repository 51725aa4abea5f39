import type { Method } from "../solver/types.js";
import type { Cell } from "./axes.js";

const COLUMNS: readonly Method[] = ["pgd-update", "pgd-gs", "r-stage-p"];

/**
 * Mean final ranks from Lee, Elman, Powell and Lee, "Alternating Energy Minimization Methods for Multi-term Matrix
 * Equations", keyed by problem, variables and epsilon.
 */
const MEAN_RANKS: Readonly<Record<string, readonly number[]>> = {
  "exp1 20 1e-7": [163.8, 160.4, 152.9],
  "exp1 20 1e-8": [264.6, 273.9, 259.5],
  "exp1 20 1e-9": [356.3, 363.7, 340.1],
  "exp1 20 1e-10": [531.1, 520.6, 486.0],
  "exp1 24 1e-7": [184.9, 177.8, 173.0],
  "exp1 24 1e-8": [306.6, 312.3, 296.7],
  "exp1 24 1e-9": [415.0, 421.5, 397.3],
  "exp1 24 1e-10": [609.4, 593.7, 563.9],
  "exp2 20 1e-7": [293.1, 287.7, 282.1],
  "exp2 20 1e-8": [414.6, 422.7, 397.7],
  "exp2 20 1e-9": [569.8, 544.6, 511.6],
  "exp2 20 1e-10": [821.6, 716.4, 677.1],
  "exp2 24 1e-7": [344.0, 334.9, 330.6],
  "exp2 24 1e-8": [492.8, 506.7, 478.3],
  "exp2 24 1e-9": [673.7, 640.5, 616.7],
  "exp2 24 1e-10": [933.1, 848.1, 810.1],
  "fast-decay 20 1e-6": [43.7, 49.0, 30.1],
  "fast-decay 20 1e-7": [58.3, 68.3, 41.4],
  "fast-decay 20 1e-8": [81.7, 91.7, 61.3],
  "fast-decay 20 1e-9": [130.9, 121.6, 91.6],
};

/** The paper's figure, if it ran this cell's problem at this size and with these tolerances. */
export function paperRank(cell: Cell, method: Method): number | undefined {
  const { epsilon = 0, tau = 0.05, basisTol = 1e-5, coupledTol = 100 * epsilon, updateSide = "W" } = cell;
  const sameSize = cell.level === 6 && cell.degree === 4;
  const sameTolerances = tau === 0.05 && basisTol === 1e-5 && Math.abs(coupledTol / epsilon - 100) < 1e-9;
  if (!sameSize || !sameTolerances || updateSide !== "W") return undefined;
  return MEAN_RANKS[`${cell.problem} ${cell.variables} ${epsilon.toExponential()}`]?.[COLUMNS.indexOf(method)];
}
