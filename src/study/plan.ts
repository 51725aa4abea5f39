import { createHash } from "node:crypto";
import { InputError, LimitError } from "../support/errors.js";
import { AXIS_NAMES, type Cell, type Grid, type Settings, SIZE_AXES } from "./axes.js";
import { checkCell, defaultSize } from "./cell-problem.js";

const MAX_RUNS = 100_000;

export interface Study {
  readonly grids: readonly Grid[];
  readonly repeats: number;
  readonly exactResidual: boolean;
}

export interface Plan {
  /** Equal for two studies exactly when they make the same runs in the same order. */
  readonly id: string;
  readonly cells: readonly Cell[];
  readonly exactResidual: boolean;
}

/** Part `index` of `count`, from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Lists a study's runs, and refuses it now if one of them has a bad option. */
export function planStudy({ grids, repeats, exactResidual }: Study): Plan {
  if (!Number.isInteger(repeats) || repeats < 1) {
    throw new InputError(`repeats must be a whole number of at least 1, not ${JSON.stringify(repeats)}`);
  }
  const runs = repeats * grids.reduce((sum, grid) => sum + combinationCount(grid), 0);
  if (runs > MAX_RUNS) throw new LimitError(`the study would have ${runs} runs, past the limit of ${MAX_RUNS}`);

  const distinct = new Map(grids.flatMap(combinations).map((settings) => [JSON.stringify(settings), settings]));
  const cells = [...distinct.values()].flatMap((settings) => {
    checkCell({ ...settings, repeat: 1 } as Cell);
    return Array.from({ length: repeats }, (_, at) => ({ ...settings, repeat: at + 1 }) as Cell);
  });
  const id = createHash("sha256").update(JSON.stringify({ cells, exactResidual })).digest("hex").slice(0, 16);
  return { id, cells, exactResidual };
}

function combinationCount(grid: Grid): number {
  return AXIS_NAMES.reduce((count, axis) => count * (grid[axis]?.length ?? 1), 1);
}

function combinations(grid: Grid): Settings[] {
  if (grid.problem === undefined) throw new InputError("name at least one problem, a --config or a --preset");
  let partial: Settings[] = [{}];
  for (const axis of AXIS_NAMES) {
    partial = partial.flatMap((settings) => {
      if (axis === "equation" && defaultSize(settings.problem ?? "")) return [settings];
      const values = SIZE_AXES.includes(axis) ? sizes(grid, axis, settings) : grid[axis];
      return values?.map((value) => ({ ...settings, [axis]: value })) ?? [settings];
    });
  }
  return partial;
}

/** A problem from a file has no size to vary. */
function sizes(grid: Grid, axis: keyof Grid, { problem = "" }: Settings): readonly unknown[] | undefined {
  const fallback = defaultSize(problem)?.[axis];
  return fallback === undefined ? undefined : (grid[axis] ?? [fallback]);
}

/**
 * Applies flags to the grids of a preset or config. A flag whose values all occur there keeps only the runs with
 * those values; any other flag sets that axis everywhere.
 */
export function narrowGrids(grids: readonly Grid[], flags: Grid): Grid[] {
  let narrowed = [...grids];
  for (const axis of AXIS_NAMES) {
    const wanted: readonly unknown[] | undefined = flags[axis];
    if (wanted === undefined) continue;
    const present = new Set(grids.flatMap((grid): readonly unknown[] => grid[axis] ?? []));
    const selects = wanted.every((value) => present.has(value));
    narrowed = narrowed.flatMap((grid) => {
      const values = selects ? (grid[axis] ?? []).filter((value) => wanted.includes(value)) : wanted;
      return values.length === 0 ? [] : [{ ...grid, [axis]: values }];
    });
  }
  if (narrowed.length === 0) throw new InputError("no run of the study has all the values that the flags ask for");
  return narrowed;
}

export function parseShard(text: string): Shard {
  const [index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (!(index >= 1 && index <= count)) throw new InputError(`--shard takes i/n with i from 1 to n, not "${text}"`);
  return { index, count };
}

/** Deals the runs out in turn, since neighbours cost about the same. */
export function shardIndices(plan: Plan, { index, count }: Shard): number[] {
  return [...plan.cells.keys()].filter((at) => at % count === index - 1);
}
