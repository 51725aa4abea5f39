// Puts into words and figures how a solve ended.
import type { Settings } from "../methods/settings.js";
import type { Timings } from "../runtime/timings.js";
import type { Conditioned } from "./conditioning/conditioned.js";
import type { Profile, StopReason } from "./types.js";

export const WRONG_SIGN =
  "U is negative semidefinite, so a sign is probably wrong: a Gramian solves A X + X A' = -B B' for a stable A.";

function counted(count: number, noun: string): string[] {
  return count > 0 ? [`${count} ${noun}${count > 1 ? "s" : ""}`] : [];
}

export const INDEFINITE_NOTE = " The operator is indefinite; if it should not be, check the signs of the terms.";

export function messageFor(
  reason: StopReason,
  rank: number,
  residual: number,
  settings: Settings,
  conditioned: Conditioned | undefined,
): string {
  const ending = endingOf(reason, rank, residual, settings);
  if (!conditioned) return ending;
  const { defect, freedom, eliminated } = conditioned;
  if (defect) return `Stopped: ${defect}.`;
  if (freedom && reason === "singular")
    return `Stopped: ${freedom}. It is 0 there, and the rest has relative residual ${residual.toExponential(1)}.`;
  const held = [...counted(eliminated.rows, "row"), ...counted(eliminated.columns, "column")].join(" and ");
  if (!held) return ending;
  return `${ending} Held nodes were eliminated: the residual is that of the equation without their ${held} of U.`;
}

function endingOf(reason: StopReason, rank: number, residual: number, { tol, epsilon, maxRank }: Settings): string {
  const reached = Number.isNaN(residual)
    ? "the starting factors unchanged"
    : `relative residual ${residual.toExponential(1)} at rank ${rank}`;
  const messages: Record<StopReason, string> = {
    tolerance: `Converged: ${reached}.`,
    epsilon: `Converged: the last step changed U by less than ${epsilon} of its norm, with ${reached}.`,
    "max-rank": `Stopped at maxRank ${maxRank}, with ${reached}. Allow a higher rank, or accept a larger residual.`,
    rounding: `Stopped with ${reached}: rounding errors allow no less for this problem, so ${tol || epsilon} cannot be met. Ask for ${(3 * residual).toExponential(0)} or more.`,
    singular: `Stopped with ${reached}: the operator is singular or nearly so. Check the boundary conditions and the terms.`,
    "not-low-rank": `Stopped with ${reached}: the solution is not of low rank, as ${tol} would need a rank far above ${maxRank}. Loosen tol, or raise maxRank.`,
    stagnation: `Stopped with ${reached}: the method makes no more progress. Try precision double, or another method or preconditioner.`,
    "memory-budget": `Stopped with ${reached}: a higher rank would pass the memoryBudget. Raise it, or loosen tol.`,
    "time-limit": `Stopped at the time limit, with ${reached}. To go on, start from these factors or from a checkpoint.`,
    aborted: `Aborted, with ${reached}.`,
  };
  return messages[reason];
}

/** The time that no worker's step accounts for is the main thread's: pool start, copies, and handing out work. */
export function phaseSeconds({ phases }: Timings, total: number): Record<string, number> {
  const seconds = Object.fromEntries([...phases].map(([phase, spent]) => [phase, spent.seconds]));
  return { ...seconds, coordinate: Math.max(0, total - Object.values(seconds).reduce((sum, part) => sum + part, 0)) };
}

export function profileOf(timings: Timings, total: number): Profile {
  const seconds = phaseSeconds(timings, total);
  const flops = new Map<string, number>([...timings.phases].map(([phase, spent]) => [phase, spent.flops]));
  const { 1: unsplit = 0, ...secondsByPieces } = Object.fromEntries(timings.secondsByPieces);
  return {
    phases: Object.entries(seconds).map(([phase, spent]) => {
      const gflop = (flops.get(phase) ?? 0) / 1e9;
      return { phase, seconds: spent, gflop, gflopPerSecond: spent > 0 ? gflop / spent : 0 };
    }),
    singleThreadShare: Math.max(0, 1 - timings.secondsTogether / total),
    serialSeconds: unsplit + seconds.coordinate,
    secondsByPieces,
    piecesByWorker: [...timings.piecesByWorker.values()],
  };
}
