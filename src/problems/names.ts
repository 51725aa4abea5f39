// Apart from the assembly, so that the command line can declare its flags without loading it.

export const BENCHMARK_NAMES = ["exp1", "exp2", "fast-decay", "convection-diffusion"] as const;
export type BenchmarkName = (typeof BENCHMARK_NAMES)[number];

/** The size of the paper's timing runs. */
export const DEFAULT_SIZE = { level: 6, variables: 20, degree: 4 } as const;

export function isBenchmarkName(name: string): name is BenchmarkName {
  return (BENCHMARK_NAMES as readonly string[]).includes(name);
}

/** The families of a chaos. Stored files number them from 1 in this order. */
export const POLYNOMIALS = ["legendre", "hermite"] as const;
