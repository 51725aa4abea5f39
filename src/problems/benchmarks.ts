import { refuse, requireKnownKeys } from "./arguments.js";
import { assemble, type DiffusionModel, UNIT_SQUARE, UNIT_VARIANCE_HALF_WIDTH } from "./assemble.js";
import { exponentialModes } from "./exponential-covariance.js";
import { constantField, type Field, productField } from "./field.js";
import { BENCHMARK_NAMES, type BenchmarkName, DEFAULT_SIZE, isBenchmarkName } from "./names.js";
import { resolveSize } from "./size.js";
import type { ProblemSize, StochasticProblem } from "./types.js";

export type { ProblemSize, StochasticProblem };
export { BENCHMARK_NAMES, type BenchmarkName, isBenchmarkName };

const UNIT_LOAD = { rectangle: UNIT_SQUARE, source: constantField(1) };
const VISCOSITY = 0.05;

const MODELS: Record<BenchmarkName, (variables: number) => DiffusionModel> = {
  exp1: (variables) => exponential(1, 0.1, 2, variables),
  exp2: (variables) => exponential(1, 0.2, 0.5, variables),
  "fast-decay": (variables) => ({
    ...UNIT_LOAD,
    mean: constantField(1),
    fluctuations: Array.from({ length: variables }, (_, index) => decayingWave(index + 1)),
    halfWidth: 1,
  }),
  "convection-diffusion": (variables) => ({
    ...exponential(VISCOSITY, 0.1 * VISCOSITY, 2, variables),
    wind: [constantField(0), constantField(1)],
  }),
};

/** One of the test problems of Lee, Elman, Powell and Lee, on the unit square. */
export function benchmarkProblem(name: BenchmarkName, size: ProblemSize = {}): StochasticProblem {
  if (!isBenchmarkName(name)) refuse("the problem's name", `one of ${BENCHMARK_NAMES.join(", ")}`, name);
  requireKnownKeys(size, "the problem's size", Object.keys(DEFAULT_SIZE));
  const discretisation = resolveSize(size);
  return assemble(MODELS[name](discretisation.variables), discretisation).problem;
}

function exponential(mean: number, deviation: number, length: number, variables: number): DiffusionModel {
  return {
    ...UNIT_LOAD,
    mean: constantField(mean),
    fluctuations: exponentialModes(UNIT_SQUARE, deviation, [length, length], variables).map((mode) => mode.field),
    halfWidth: UNIT_VARIANCE_HALF_WIDTH,
  };
}

/** Planar Fourier mode `number`, counted along the antidiagonals of the wave numbers. */
function decayingWave(number: number): Field {
  const diagonal = Math.floor(Math.sqrt(0.25 + 2 * number) - 0.5);
  const wavesX = number - (diagonal * (diagonal + 1)) / 2;
  const cosine = (waves: number) => (position: number) => Math.cos(2 * Math.PI * waves * position);
  return productField(0.832 / number ** 4, cosine(wavesX), cosine(diagonal - wavesX));
}
