import { FORM } from "../src/kernels/fronts/layout.js";
import { type Kernels, type Matrix, TRANSPOSE_A } from "../src/kernels/kernels.js";
import { matrixOf } from "../src/kernels/matrix.js";
import { loadAddon, nativeKernels } from "../src/kernels/native.js";
import { portableKernels } from "../src/kernels/portable.js";
import { fastestKernels } from "../src/kernels/select.js";
import { benchmarkProblem } from "../src/problems/benchmarks.js";
import { factorHere } from "../test/support/factor-here.js";
import { median, type Row, repeat, type Suite, timeCall } from "./suite.js";

/** A factor times a reduced matrix, a projection, and the same two for a thin block of active pairs. */
const PRODUCTS = [
  { shape: [3969, 256, 256], transposed: false },
  { shape: [256, 256, 3969], transposed: true },
  { shape: [10626, 48, 250], transposed: false },
  { shape: [250, 48, 10626], transposed: true },
] as const;

/** The OpenBLAS kernels to compare each instruction set with; undefined leaves the choice to it. */
const OPENBLAS_CORES: Record<string, string | undefined> = { avx2: "Haswell" };

function randomMatrix(rows: number, columns: number, single = false): Matrix {
  const data = single ? new Float32Array(rows * columns) : new Float64Array(rows * columns);
  portableKernels.randomise(matrixOf(1, data.length, data), rows, columns);
  return matrixOf(rows, columns, data);
}

export async function* denseProducts({ baseline, quick, repeats }: Suite): AsyncIterable<Row> {
  const addon = loadAddon();
  if (addon instanceof Error) return;
  const seconds = quick ? 0.1 : 0.2;
  for (const set of addon.instructionSets.filter((name, at) => at === 0 || name in OPENBLAS_CORES)) {
    const kernels = nativeKernels(addon, set);
    for (const dtype of ["float64", "float32"]) {
      for (const { shape, transposed } of PRODUCTS.slice(0, quick ? 2 : undefined)) {
        const [rows, columns, depth] = shape;
        const operands = [[rows, columns], transposed ? [depth, rows] : [rows, depth], [depth, columns]];
        const [c, a, b] = operands.map(([height, width]) => randomMatrix(height, width, dtype === "float32"));
        const pairs = await repeat(repeats, async () => ({
          ours: timeCall(() => kernels.multiply(c, a, b, 1, transposed ? TRANSPOSE_A : 0), seconds),
          theirs:
            (await baseline?.ask({ task: "multiply", shape, transposed, dtype, seconds }, 1, OPENBLAS_CORES[set]))
              ?.seconds ?? Number.NaN,
        }));
        const gflop = (2 * rows * columns * depth) / 1e9;
        yield {
          set,
          dtype,
          product: `${transposed ? "AᵀB" : "AB"} ${shape.join(" × ")}`,
          "GFLOP/s": gflop / median(pairs.map(({ ours }) => ours)),
          OpenBLAS: gflop / median(pairs.map(({ theirs }) => theirs)),
          ratio: median(pairs.map(({ ours, theirs }) => theirs / ours)),
        };
      }
    }
  }
}

/** Every kind of kernel on the mesh of the paper's problems, native beside portable. */
export async function* kernels(): AsyncIterable<Row> {
  const [stiffness] = benchmarkProblem("exp1", { level: 6, variables: 0, degree: 0 }).K;
  const { rows, rowPointers: pointers, columnIndices: indices, values } = stiffness;
  const factors = factorHere(stiffness, { form: FORM.definite });
  if (!factors) throw new Error("The stiffness matrix did not factor");
  const [width, count] = [32, 6];
  const terms = { pointers, indices, values: randomMatrix(values.length, count) };
  const [x, out, wide, small] = [
    randomMatrix(rows, width),
    randomMatrix(rows, width),
    randomMatrix(rows, count * width),
    randomMatrix(width, width),
  ];
  const sparseFlops = 2 * values.length * count * width;
  const cases: [string, number, (set: Kernels) => void][] = [
    ["multiply", 2 * rows * width * width, (set) => set.multiply(out, x, small, 1, 0)],
    ["sparseMultiply", sparseFlops, (set) => set.sparseMultiply(wide, terms, x)],
    ["sparseAccumulate", sparseFlops, (set) => set.sparseAccumulate(out, terms, wide, 1)],
    ["solve", 4 * factors.nonzeros * width, (set) => set.solve(out, factors, x)],
    ["axpby", 3 * rows * width, (set) => set.axpby(out, 1, x, 0.5)],
    ["dot", 2 * rows * width, (set) => set.dot(out, x)],
  ];
  for (const [kernel, flops, call] of cases) {
    const [native, portable] = [fastestKernels(), portableKernels].map(
      (set) => flops / 1e9 / timeCall(() => call(set), 0.15),
    );
    yield { kernel, "native GFLOP/s": native, "portable GFLOP/s": portable, ratio: native / portable };
  }
}
