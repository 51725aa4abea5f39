import { InputError } from "../support/errors.js";
import {
  refuse,
  requireFinite,
  requireKnownKeys,
  requirePair,
  requirePositive,
  requireWholeNumber,
} from "./arguments.js";
import { assemble, UNIT_SQUARE, UNIT_VARIANCE_HALF_WIDTH } from "./assemble.js";
import { exponentialModes } from "./exponential-covariance.js";
import { constantField, type Field, pointwiseField } from "./field.js";
import { type CovarianceFunction, numericalModes } from "./karhunen-loeve.js";
import { resolveSize } from "./size.js";
import type { ProblemSize, Rectangle, StochasticProblem } from "./types.js";

/** A constant, or a function of position. */
export type SpatialFunction = number | ((x: number, y: number) => number);

/** `deviation² exp(-|x - x'| / ℓx - |y - y'| / ℓy)`. */
export interface ExponentialCovariance {
  readonly deviation: number;
  /** One length for both directions, or `[ℓx, ℓy]`. */
  readonly correlationLength: number | readonly [number, number];
}

export interface StochasticDiffusionOptions extends ProblemSize {
  /** Default: the unit square. */
  readonly rectangle?: Rectangle;
  /** Cells along x and y, in place of `level`. */
  readonly cells?: readonly [number, number];
  /** The mean of the diffusion coefficient. Default 1. */
  readonly mean?: SpatialFunction;
  /** The coefficient's covariance, expanded in `variables` uniform variables of variance one. */
  readonly covariance?: ExponentialCovariance | CovarianceFunction;
  /** In place of a covariance: the coefficient is `mean + sum_i ξ_i coefficients[i]`. */
  readonly coefficients?: readonly SpatialFunction[];
  /** With `coefficients`, each `ξ_i` is uniform on `±halfWidth`. Default 1. */
  readonly halfWidth?: number;
  /** Default 1. */
  readonly source?: SpatialFunction;
  /** The wind's x and y components. Default: none. */
  readonly wind?: readonly [SpatialFunction, SpatialFunction];
  /** Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

const OPTION_NAMES: readonly (keyof StochasticDiffusionOptions)[] = [
  "rectangle",
  "level",
  "cells",
  "variables",
  "degree",
  "mean",
  "covariance",
  "coefficients",
  "halfWidth",
  "source",
  "wind",
  "onWarning",
];

const emitWarning = (message: string): void => process.emitWarning(message, "KronsolveWarning");

/** The stochastic Galerkin equation of `-∇·(a ∇u) + wind · ∇u = source`, with `u = 0` on the rectangle's boundary. */
export function stochasticDiffusion(options: StochasticDiffusionOptions): StochasticProblem {
  requireKnownKeys(options, "the options of stochasticDiffusion", OPTION_NAMES);
  requireConsistent(options);
  const { covariance, coefficients, halfWidth = 1, mean = 1, source = 1, wind, onWarning = emitWarning } = options;
  if (typeof onWarning !== "function") refuse("onWarning", "a function", onWarning);
  const rectangle = options.rectangle === undefined ? UNIT_SQUARE : toRectangle(options.rectangle);
  const size = resolveSize({
    ...options,
    cells: toCells(options.cells),
    variables: coefficients?.length ?? options.variables,
  });

  const { problem, lowest } = assemble(
    {
      rectangle,
      mean: toField(mean, "mean", true),
      source: toField(source, "source"),
      wind: wind === undefined ? undefined : requirePair(wind, "wind", toField),
      halfWidth: coefficients ? requirePositive(halfWidth, "halfWidth") : UNIT_VARIANCE_HALF_WIDTH,
      fluctuations: coefficients
        ? Array.from(coefficients, (coefficient, i) => toField(coefficient, `coefficients[${i}]`))
        : expand(covariance, rectangle, size.variables, onWarning),
    },
    size,
  );
  if (lowest.value <= 0) {
    const [value, x, y] = [lowest.value, ...lowest.point].map((number) => Number(number.toPrecision(3)));
    onWarning(
      `The diffusion coefficient can fall to ${value} near (${x}, ${y}). Where it is not positive the problem is ` +
        "ill-posed, and the equation may be indefinite: raise the mean, or lower the fluctuations or their number.",
    );
  }
  return problem;
}

function requireConsistent(options: StochasticDiffusionOptions): void {
  const { level, cells, covariance, coefficients, variables, halfWidth } = options;
  if (level !== undefined && cells !== undefined) throw new InputError("give level or cells, not both");
  if ((covariance === undefined) === (coefficients === undefined)) {
    throw new InputError("give the random field either as covariance or as coefficients");
  }
  if (coefficients === undefined) {
    if (halfWidth !== undefined) throw new InputError("halfWidth goes with coefficients; a covariance fixes it at √3");
    return;
  }
  if (!Array.isArray(coefficients)) refuse("coefficients", "an array of numbers or functions", coefficients);
  if (variables !== undefined && variables !== coefficients.length) {
    refuse("variables", `the number of coefficients (${coefficients.length})`, variables);
  }
}

function expand(covariance: unknown, rectangle: Rectangle, count: number, warn: (message: string) => void): Field[] {
  if (typeof covariance === "function") {
    return numericalModes(rectangle, covariance as CovarianceFunction, count, warn).map((mode) => mode.field);
  }
  requireKnownKeys(covariance, "covariance", ["deviation", "correlationLength"]);
  const { deviation, correlationLength: length } = covariance as ExponentialCovariance;
  if (requireFinite(deviation, "covariance.deviation") < 0) refuse("covariance.deviation", "at least 0", deviation);
  const name = "covariance.correlationLength";
  const both = Array.isArray(length) ? length : Array(2).fill(requirePositive(length, name));
  return exponentialModes(rectangle, deviation, requirePair(both, name, requirePositive), count).map(
    (mode) => mode.field,
  );
}

function toField(value: unknown, name: string, positive = false): Field {
  const check = positive ? requirePositive : requireFinite;
  if (typeof value === "number") return constantField(check(value, name));
  if (typeof value !== "function") refuse(name, "a number or a function of x and y", value);
  return pointwiseField((x, y) => {
    const sample = value(x, y);
    // Only a bad sample pays for building its name.
    return Number.isFinite(sample) && (sample > 0 || !positive) ? sample : check(sample, `${name}(${x}, ${y})`);
  });
}

function toCells(cells: unknown): [number, number] | undefined {
  return cells === undefined
    ? undefined
    : requirePair(cells, "cells", (count, name) => requireWholeNumber(count, name, 2));
}

function toRectangle(rectangle: Rectangle): Rectangle {
  requireKnownKeys(rectangle, "rectangle", ["x", "y"]);
  const [x, y] = (["x", "y"] as const).map((axis) => {
    const ends = requirePair(rectangle[axis], `rectangle.${axis}`, requireFinite);
    return ends[0] < ends[1] ? ends : refuse(`rectangle.${axis}`, "an increasing pair", ends);
  });
  return { x, y };
}
