import { Workspace } from "../src/blocks/workspace.js";
import { benchmarkProblem, solve } from "../src/index.js";
import { ActivePairs } from "../src/lowrank/active-pairs.js";
import { relax } from "../src/lowrank/half-step.js";
import { Pairs } from "../src/lowrank/pairs.js";
import { SIDES } from "../src/operator/side.js";
import { prepareEquation } from "../src/preconditioners/choose.js";
import { Engine } from "../src/solver/engine.js";
import { DEFAULTS } from "../src/solver/options.js";
import { checkProblem, copyFactors, equationInput } from "../src/solver/problem.js";
import { importFactors } from "../src/solver/transfer.js";
import { type Row, type Suite, timeAsyncCall } from "./suite.js";

/** One half-step on `exp1` solved to 1e-5: for the newest pair, for the last 32, and for all. */
export async function* halfStep({ size, threads, quick }: Suite): AsyncIterable<Row> {
  const problem = checkProblem(benchmarkProblem("exp1", size));
  const solution = await solve(problem, { tol: 1e-5, threads });
  const engine = new Engine({ threads });
  yield* await engine.submit(Number.POSITIVE_INFINITY, {}, async (stream) => {
    const pairs = new Pairs(await prepareEquation(new Workspace(stream, 1), await equationInput(problem), DEFAULTS));
    pairs.allowedNoise = () => 2e-7 * pairs.equation.rhs.norm;
    await importFactors(pairs, await copyFactors(solution, problem, ""));
    await pairs.sizes();
    const rows: Row[] = [];
    for (const side of SIDES) {
      for (const count of [1, 32, pairs.rank]) {
        const step = async (): Promise<void> => {
          using active = ActivePairs.of(pairs, pairs.all().slice(-count));
          await relax(active, side, { tolerance: 0.1, start: count === 1 ? "fresh" : "correction" });
          await stream.flush();
        };
        rows.push({
          side,
          rank: pairs.rank,
          "pairs solved for": count,
          ms: 1000 * (await timeAsyncCall(step, quick ? 0.2 : 0.5)),
        });
      }
    }
    return rows;
  });
  await engine.close();
}
