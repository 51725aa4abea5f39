// Draws awkward equations and ways to start, and checks every claim in extended precision.
import { join } from "node:path";
import test from "ava";
import { createSolver, type Problem, type SolveOptions, type SolveResult } from "../../src/index.js";
import { Random } from "../../src/support/random.js";
import { type AwkwardSide, drawAwkward, pick, problemOf, times } from "../support/awkward.js";
import { scratchFolder } from "../support/cli.js";
import { denseProduct, norm, rowsOf } from "../support/direct.js";
import { extendedResidual } from "../support/extended.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 40);
const FIRST = Number(process.env.FUZZ_FIRST ?? 0);
/** One draw in this many is too large for its residual to be computed in full. */
const SKETCHED_EVERY = 16;

const solver = createSolver({ threads: 1 });
test.after.always(() => solver.close());

interface Residuals {
  readonly free: number;
  readonly held: number;
}

function subsets(nodes: readonly number[], count: number): number[][] {
  if (count === 0) return [[]];
  return nodes.flatMap((node, at) => subsets(nodes.slice(at + 1), count - 1).map((rest) => [node, ...rest]));
}

/** The residual without the rows and columns in `held`, and that of those rows and columns beside their terms. */
function residualsWithout(sides: AwkwardSide[], result: SolveResult, held: number[][]): Residuals {
  const problem = problemOf(sides);
  const width = sides[1].units.length;
  const placeOf = (at: number): number[] => [Math.floor(at / width), at % width];
  const isHeld = (at: number): boolean => held[0].includes(Math.floor(at / width)) || held[1].includes(at % width);
  const residual = extendedResidual(problem, result);
  // The held rows of U, and the held columns of its other rows, are what the eliminated equation takes as given.
  const only = (rows: number[][], side: number, wanted: boolean): number[][] =>
    rows.map((row, node) => row.map((entry) => (held[side].includes(node) === wanted ? entry : 0)));
  const [V, W] = [rowsOf(result.V), rowsOf(result.W)];
  const beside = (a: number[][], b: number[][]): number[][] => a.map((row, node) => [...row, ...b[node]]);
  const known = { V: beside(only(V, 0, true), only(V, 0, false)), W: beside(W, only(W, 1, true)) };
  const rhs = extendedResidual(problem, held.flat().length > 0 ? known : { V: V.map(() => []), W: W.map(() => []) });
  const [top, bottom] = [residual, rhs].map((entries) => norm(entries.filter((_, at) => !isHeld(at))));

  const inUnits = denseProduct(result).data.map((entry, at) => {
    const [row, column] = placeOf(at);
    return entry / (sides[0].units[row] * sides[1].units[column]);
  });
  const largest = inUnits.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  const [left, right] = sides.map(({ matrices, units }) =>
    matrices.map((matrix) => times({ ...matrix, values: matrix.values.map(Math.abs) }, units)),
  );
  const heldShare = residual.reduce((most, entry, at) => {
    if (!isHeld(at) || entry === 0) return most;
    const [row, column] = placeOf(at);
    const size = left.reduce((sum, sizes, term) => sum + sizes[row] * right[term][column], 0);
    return Math.max(most, Math.abs(entry) / (size * largest));
  }, 0);
  return { free: top / bottom, held: heldShare };
}

/** Undefined if the result eliminates more nodes than are held. It says only how many, so every choice is tried. */
function trueResiduals(sides: AwkwardSide[], result: SolveResult): Residuals | undefined {
  const { rows, columns } = result.eliminated;
  return subsets(sides[0].held, rows)
    .flatMap((left) => subsets(sides[1].held, columns).map((right) => residualsWithout(sides, result, [left, right])))
    .sort((a, b) => a.free - b.free)[0];
}

async function solveFrom(start: string, problem: Problem, options: SolveOptions, file: string): Promise<SolveResult> {
  if (start === "cold") return solver.solve(problem, options);
  const rough = { ...options, tol: Math.min(0.5, (options.tol as number) * (start.endsWith("near") ? 1.02 : 300)) };
  if (start.startsWith("warm"))
    return solver.solve(problem, { ...options, initial: await solver.solve(problem, rough) });
  await solver.solve(problem, { ...rough, checkpoint: file });
  return solver.solve(problem, { ...options, checkpoint: file, resume: true });
}

test("no claim of convergence is false, and the reported residual is that of the factors", async (t) => {
  t.timeout(60_000 + 2000 * RUNS);
  const folder = scratchFolder(t);
  const faults: string[] = [];
  let converged = 0;
  for (let seed = FIRST; seed < FIRST + RUNS; seed++) {
    const random = new Random(seed);
    const sketched = seed % SKETCHED_EVERY === 1;
    const { sides, description } = drawAwkward(random, sketched);
    const tol = 10 ** (-2 - (sketched ? 7 : 12) * random.uniform());
    const method = sketched ? "block" : pick(random, ["block", "block", "block", "r-stage-p", "pgd-gs"] as const);
    const start = pick(random, ["cold", "cold", "cold", "warm", "warm near", "resumed", "resumed near"]);
    const dense = method === "block" && !sketched ? pick(random, ["auto", "never"] as const) : "never";
    const options = { tol, method, dense, seed, maxRank: 60 };
    const result = await solveFrom(start, problemOf(sides), options, join(folder, `${seed}`));
    const truth = trueResiduals(sides, result);
    const facts = `seed ${seed}, ${description}, ${method}, dense ${dense}, ${start} to ${tol.toExponential(1)}: ${result.message} ${JSON.stringify(truth)}`;
    const isTrue = ({ free, held }: Residuals): boolean =>
      free <= tol && held <= 1e-6 && Math.abs(result.relativeResidual - free) <= (sketched ? 0.3 : 0.1) * tol;
    if (!truth || (result.converged && !isTrue(truth))) faults.push(facts);
    if (process.env.FUZZ_LOG)
      console.log(faults.at(-1) === facts ? "fault" : result.stopReason, result.seconds.solve.toFixed(2), facts);
    converged += Number(result.converged);
  }
  t.deepEqual(faults, []);
  t.log(`${converged} of ${RUNS} converged`);
  t.true(converged >= 0.7 * RUNS);
});
