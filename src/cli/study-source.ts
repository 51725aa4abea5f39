import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { requireSyntax } from "../formats/equation/parse.js";
import { decodeText } from "../formats/io/text-chunks.js";
import { isBenchmarkName } from "../problems/names.js";
import { type Grid, SIZE_AXES } from "../study/axes.js";
import { parseConfig } from "../study/config.js";
import { narrowGrids, type Study } from "../study/plan.js";
import { PRESETS } from "../study/presets.js";
import { InputError, messageOf } from "../support/errors.js";
import type { StudyFlags } from "./flags.js";
import { requireFileArgument } from "./problem-argument.js";

/** The study that the preset or config describes, with the other flags applied. */
export async function studyFrom(problems: readonly string[], flags: StudyFlags): Promise<Study> {
  const base = await baseStudy(flags);
  const given: Grid = { ...flags, problem: problems.length > 0 ? problems : undefined };
  const grids = narrowGrids(base.grids, given);

  const named = problemsOf(grids);
  const sizes = Object.fromEntries(SIZE_AXES.map((axis) => [axis, given[axis]?.[0]]));
  for (const problem of named.filter((name) => !isBenchmarkName(name))) {
    requireFileArgument(problem, named.some(isBenchmarkName) ? {} : sizes);
  }
  if (flags.equation && named.length > 0 && named.every(isBenchmarkName))
    throw new InputError(`--equation is for files, and ${named[0]} is a built-in problem`);
  for (const equation of grids.flatMap((grid) => grid.equation ?? [])) requireSyntax(equation);
  return { grids, repeats: flags.repeats ?? base.repeats, exactResidual: flags.exactResidual && base.exactResidual };
}

export function problemsOf(grids: readonly Grid[]): string[] {
  return [...new Set(grids.flatMap((grid) => grid.problem ?? []))];
}

async function baseStudy({ preset, quick = false, config }: StudyFlags): Promise<Study> {
  if (quick && preset === undefined) throw new InputError("--quick needs --preset");
  if (config === undefined)
    return { grids: preset ? PRESETS[preset].grids(quick) : [{}], repeats: 1, exactResidual: true };
  if (config === "-") return parseConfig(decodeText(await buffer(process.stdin)), "stdin");
  const contents = await readFile(config).catch((error) => {
    throw new InputError(`cannot read ${config}: ${messageOf(error)}`);
  });
  return parseConfig(decodeText(contents), config);
}
