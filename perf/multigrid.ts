// Multigrid beside the factorisation on solid meshes, and its growth up to a million nodes.
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type Problem, writeProblem } from "../src/index.js";
import { galerkinMatrices, totalDegreeBasis } from "../src/problems/chaos-basis.js";
import { type Box, boxMatrix, HARD_BOXES } from "../test/sparse/boxes.js";
import { freshSolve, type Solved, type SolveRequest } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const WAVES = [
  [0, 0, 1],
  [0, 1, 0],
  [1, 0, 0],
  [0, 0, 2],
];

/** The box's coefficient times `1 + sum_i 0.5 / i² cos cos cos ξ_i`, in Legendre chaos of degree 2. */
function uncertainBox(box: Box): Problem {
  const varying = WAVES.map((wave, at) => {
    const coefficient = (x: number, y: number, z: number): number =>
      (box.coefficient?.(x, y, z) ?? 1) *
      [x, y, z].reduce((all, place, axis) => all * Math.cos(Math.PI * wave[axis] * place), 0.5 / (at + 1) ** 2);
    return boxMatrix({ ...box, wind: 0, coefficient });
  });
  const G = galerkinMatrices(totalDegreeBasis(WAVES.length, 2));
  const [f, g] = [new Float64Array(varying[0].rows).fill(1), new Float64Array(G[0].rows).fill(1, 0, 1)];
  return { K: [boxMatrix(box), ...varying], G, f, g };
}

/** The median run for each of the options, which take turns. */
async function compare(
  suite: Suite,
  box: Box,
  choices: readonly Partial<SolveRequest["options"]>[],
): Promise<Solved[]> {
  const problem = join(suite.scratch, "box.mat");
  await writeProblem(problem, uncertainBox(box));
  const rounds = await repeat(suite.repeats, async () => {
    const runs: Solved[] = [];
    for (const choice of choices)
      runs.push(await freshSolve({ problem, options: { ...choice, threads: suite.threads } }));
    return runs;
  });
  await rm(problem);
  return rounds[0].map((run, at) => ({ ...run, seconds: median(rounds.map((runs) => runs[at].seconds)) }));
}

export async function* multigrid(suite: Suite): AsyncIterable<Row> {
  const cells = suite.quick ? 28 : 40;
  for (const [name, box] of Object.entries(HARD_BOXES)) {
    const [direct, cycles] = await compare(suite, { ...box, cells }, [
      { sparseSolver: "direct" },
      { sparseSolver: "multigrid" },
    ]);
    yield {
      box: name,
      nodes: (cells - 1) ** 3,
      used: cycles.sparseSolver,
      "direct, s": direct.seconds,
      "multigrid, s": cycles.seconds,
      ratio: direct.seconds / cycles.seconds,
      "direct, MB": direct.peakMegabytes,
      "multigrid, MB": cycles.peakMegabytes,
    };
  }
}

export async function* millionNodes(suite: Suite): AsyncIterable<Row> {
  let first: number | undefined;
  for (const cells of suite.quick ? [25, 50] : [50, 100]) {
    const [{ seconds, sparseSolver, peakMegabytes }] = await compare(suite, { cells }, [{}]);
    first ??= seconds;
    yield { nodes: (cells - 1) ** 3, used: sparseSolver, seconds, ratio: seconds / first, "peak MB": peakMegabytes };
  }
}
