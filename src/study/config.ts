import { InputError, messageOf } from "../support/errors.js";
import { AXIS_NAMES, type Axis, checkedValues, type Grid } from "./axes.js";
import type { Study } from "./plan.js";

const CONFIG_VERSION = 1;

/** Axes at the top level are shared by the entries of `grids`, or are the only grid. */
export function parseConfig(text: string, path: string): Study {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch (error) {
    throw new InputError(`${path} is not JSON: ${messageOf(error)}`);
  }
  const { version = CONFIG_VERSION, repeats = 1, exactResidual = true, grids = [{}], ...shared } = fields(parsed, path);
  if (version !== CONFIG_VERSION) {
    throw new InputError(`${path} has version ${JSON.stringify(version)}; this kronsolve reads ${CONFIG_VERSION}`);
  }
  if (typeof exactResidual !== "boolean") throw new InputError(`${path}: "exactResidual" must be true or false`);
  if (!Array.isArray(grids) || grids.length === 0) throw new InputError(`${path}: "grids" must list at least one grid`);
  return {
    grids: grids.map((grid) => parseGrid({ ...shared, ...fields(grid, `${path}: each of "grids"`) }, path)),
    repeats: repeats as number,
    exactResidual,
  };
}

/** One line that `parseConfig` reads back. */
export function formatConfig(study: Study): string {
  return JSON.stringify({ version: CONFIG_VERSION, ...study });
}

function fields(value: unknown, what: string): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new InputError(`${what} must be a JSON object`);
  }
  return value as Record<string, unknown>;
}

function parseGrid(given: Record<string, unknown>, path: string): Grid {
  const lists = Object.entries(given).map(([key, value]) => {
    if (!AXIS_NAMES.includes(key as Axis)) {
      throw new InputError(`${path}: unknown key ${JSON.stringify(key)}; a grid takes ${AXIS_NAMES.join(", ")}`);
    }
    return [key, checkedValues(key as Axis, Array.isArray(value) ? value : [value], `${path}: "${key}"`)];
  });
  return Object.fromEntries(lists);
}
