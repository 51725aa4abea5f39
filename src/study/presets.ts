import type { Grid } from "./axes.js";

const ENHANCED_METHODS = ["pgd-update", "pgd-gs", "r-stage-p"] as const;

/** The eight settings over which the paper averages ranks. */
export const PAPER_SETTINGS = { alternations: [1, 2], updateEvery: [5, 10, 20, 30] } as const;

/** Each method at its best, run to full rank, as in the paper's comparisons with the true solution. */
function accuracyGrids(measure: Grid["measure"], problem: Grid["problem"], quick: boolean): Grid[] {
  const size = quick ? { level: [3], variables: [3], maxRank: [20] } : { level: [4], variables: [5], maxRank: [56] };
  const tight = { epsilon: [1e-15], basisTol: [1e-13], coupledTol: [1e-13] };
  const shared = { measure, problem, ...size, degree: [3], ...tight, alternations: [5], updateEvery: [1] };
  return [
    { ...shared, method: ["stage-p", "s-rank-1", "pgd-update"] },
    { ...shared, method: ["pgd-gs"], tau: [0] },
    { ...shared, method: ["r-stage-p"], tau: [0.001] },
  ];
}

function rankGrid(problem: Grid["problem"], variables: number[], epsilon: number[], quick: boolean): Grid {
  const size = quick
    ? { level: [4], variables: [8], degree: [3], epsilon: [1e-5, 1e-6], alternations: [1], updateEvery: [5, 10] }
    : { level: [6], variables, degree: [4], epsilon, ...PAPER_SETTINGS };
  return { problem, method: ENHANCED_METHODS, ...size };
}

const angles = (quick: boolean): Grid[] => accuracyGrids(["angles"], ["exp1"], quick);
const energyError = (quick: boolean): Grid[] => accuracyGrids(["energy-error"], ["exp1", "exp2"], quick);
const exponential = (quick: boolean): Grid[] => [
  rankGrid(["exp1", "exp2"], [20, 24], [1e-7, 1e-8, 1e-9, 1e-10], quick),
];
const fastDecay = (quick: boolean): Grid[] => [rankGrid(["fast-decay"], [20], [1e-6, 1e-7, 1e-8, 1e-9], quick)];
const timing = (quick: boolean): Grid[] => [...fastDecay(quick), ...exponential(quick)];
const paper = (quick: boolean): Grid[] => [...angles(quick), ...energyError(quick), ...timing(quick)];

export const PRESETS = {
  angles: { grids: angles, shows: "cosines between the factors and the singular vectors" },
  "energy-error": { grids: energyError, shows: "energy error against rank, beside the truncated SVD" },
  "ranks-fast-decay": { grids: fastDecay, shows: "the rank table of fast-decay" },
  "ranks-exp": { grids: exponential, shows: "the rank table of exp1 and exp2" },
  timing: { grids: timing, shows: "time against residual, from the runs of both rank tables" },
  paper: { grids: paper, shows: "every figure and table" },
} as const;

export type PresetName = keyof typeof PRESETS;

/** How long each preset takes at full size on two cores. */
export const FULL_DURATIONS: Readonly<Record<PresetName, string>> = {
  angles: "under a minute",
  "energy-error": "under a minute",
  "ranks-fast-decay": "about 4 minutes",
  "ranks-exp": "five to ten hours (an estimate)",
  timing: "five to ten hours (an estimate)",
  paper: "five to ten hours (an estimate)",
};
