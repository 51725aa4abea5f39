import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { readSolution, type SavedSolution } from "../formats/solution.js";
import { requireWritableStatistics, writeStatistics } from "../formats/write-statistics.js";
import { chaosSize, totalDegreeBasis } from "../problems/chaos-basis.js";
import { requireChaosFits } from "../problems/size.js";
import type { ChaosBasis } from "../problems/types.js";
import { leadingVariables } from "../statistics/shares.js";
import { type Statistics, statistics } from "../statistics/summary.js";
import { requireWritable, writeFileAtomically } from "../support/atomic-file.js";
import { InputError } from "../support/errors.js";
import type { StatisticsFlags } from "./flags.js";
import { formatTable, print, typedArraysAsLists, warn } from "./output.js";

const SHOWN_VARIABLES = 10;

/** The work of `kronsolve statistics`. */
export async function runStatistics(path: string, flags: StatisticsFlags): Promise<void> {
  const { out, report, json, degree } = flags;
  await requireWritableOutputs(path, flags);
  const solution = await readSolution(path);
  const found = statistics(solution, basisOf(solution, path, degree));
  if (solution.converged === false) warn(`${path} is from a solve that stopped short of its tolerance`);
  if (out !== undefined) await writeStatistics(out, found);
  if (report !== undefined) {
    const { statisticsReport } = await import("../report/statistics-plots.js");
    await writeFileAtomically(report, statisticsReport(path, found, solution.mesh));
  }
  print(json ? JSON.stringify(found, typedArraysAsLists) : formatStatistics(found));
}

async function requireWritableOutputs(path: string, { out, report }: StatisticsFlags): Promise<void> {
  const source = await stat(path, { bigint: true }).catch(() => undefined);
  for (const [flag, output] of Object.entries({ "--out": out, "--report": report })) {
    if (output === undefined) continue;
    const target = await stat(output, { bigint: true }).catch(() => undefined);
    // A solution's folder may take its statistics too.
    if (target?.isFile() && target.ino === source?.ino && target.dev === source.dev) {
      throw new InputError(`${flag} ${output} would overwrite the solution`);
    }
    await (flag === "--out" ? requireWritableStatistics(output) : requireWritable(output));
  }
  if (out !== undefined && report !== undefined && resolve(out) === resolve(report)) {
    throw new InputError(`--report ${report} would overwrite the output of --out`);
  }
}

/** These statistics are the same for any orthonormal polynomials, so the degree and the size of W settle the basis. */
function basisOf({ basis, W }: SavedSolution, path: string, degree: number | undefined): ChaosBasis {
  if (basis !== undefined) {
    if (degree === undefined) return basis;
    throw new InputError(`--degree is for a solution without a basis, and ${path} has one`);
  }
  if (degree === undefined) {
    throw new InputError(
      `${path} holds no chaos basis. Solve with --chaos, or give --degree if it is from a built-in problem`,
    );
  }
  const [size] = W.shape;
  let variables = 0;
  while (chaosSize(variables, degree) < size) variables++;
  if (chaosSize(variables, degree) !== size) {
    throw new InputError(`${path}: W has ${size} rows, which no number of variables gives at degree ${degree}`);
  }
  requireChaosFits(variables, degree);
  return totalDegreeBasis(variables, degree);
}

function formatStatistics({ mean, variance, sobolFirst, sobolTotal }: Statistics): string {
  const range = (field: Float64Array): string =>
    [Math.min, Math.max].map((pick) => field.reduce((a, b) => pick(a, b)).toPrecision(4)).join(" to ");
  const fields = formatTable([
    ["rows", `${mean.length}`],
    ["variables", `${sobolTotal.length}`],
    ["mean", range(mean)],
    ["variance", range(variance)],
  ]);
  const shown = leadingVariables(sobolTotal, SHOWN_VARIABLES);
  if (shown.length === 0) return fields;
  const lines = shown.map((at) => [`${at + 1}`, sobolFirst[at].toFixed(6), sobolTotal[at].toFixed(6)]);
  const indices = formatTable([["variable", "first-order Sobol", "total Sobol"], ...lines], "right");
  const rest = shown.length < sobolTotal.length ? `\nThe largest ${shown.length}; --json and --out give all.` : "";
  return `${fields}\n\n${indices}${rest}`;
}
