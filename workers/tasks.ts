// The table of all that a worker can be asked to do. Each entry stands beside the function that records it.
import { balancingTasks } from "../src/blocks/balancing.js";
import { blockTasks } from "../src/blocks/block.js";
import { columnTasks } from "../src/blocks/columns.js";
import { orthonormalisingTasks } from "../src/blocks/orthonormalise.js";
import { pencilTasks } from "../src/blocks/pencils.js";
import { productTasks } from "../src/blocks/products.js";
import { ritzTasks } from "../src/blocks/ritz.js";
import { scalarTasks } from "../src/blocks/scalar.js";
import { smallMatrixTasks } from "../src/blocks/small-matrices.js";
import { workspaceTasks } from "../src/blocks/workspace.js";
import { applicationTasks } from "../src/operator/apply.js";
import { bandTasks } from "../src/operator/band-solve.js";
import { groupingTasks } from "../src/operator/build-side.js";
import { unitTasks } from "../src/operator/given-units.js";
import { imageSquareTasks } from "../src/operator/image-squares.js";
import { projectionTasks } from "../src/operator/project.js";
import { reducedTasks } from "../src/operator/reduced.js";
import { screeningTasks } from "../src/operator/screening.js";
import { singleColumnTasks } from "../src/operator/single-column.js";
import type { Call, Task } from "../src/runtime/task.js";
import { analysisCalls } from "../src/sparse/analysis.js";
import { bandCalls } from "../src/sparse/band.js";
import { choosingCalls } from "../src/sparse/choose-inverse.js";
import { factoringTasks } from "../src/sparse/factorise.js";
import { sparseAlgebraCalls, sparseAlgebraTasks } from "../src/sparse/multigrid/algebra.js";
import { cycleTasks } from "../src/sparse/multigrid/cycle.js";
import { hierarchyCalls, hierarchyTasks } from "../src/sparse/multigrid/hierarchy.js";
import { powerMethodTasks } from "../src/sparse/power-method.js";
import { sparseProductTasks } from "../src/sparse/product.js";
import { storingCalls, storingTasks } from "../src/sparse/stored-matrix.js";
import { triangularTasks } from "../src/sparse/triangular-factors.js";
import { load } from "./on-demand.js";

function joined<Entry>(tables: readonly Readonly<Record<string, Entry>>[]): Readonly<Record<string, Entry>> {
  const entries = tables.flatMap((table) => Object.entries(table));
  const all = Object.fromEntries(entries);
  const twice = entries.find(([name, entry]) => all[name] !== entry);
  if (twice) throw new Error(`Two tasks are named ${twice[0]}`);
  return all;
}

export const tasks = joined<Task>([
  applicationTasks,
  bandTasks,
  balancingTasks,
  blockTasks,
  columnTasks,
  cycleTasks,
  factoringTasks,
  groupingTasks,
  hierarchyTasks,
  imageSquareTasks,
  orthonormalisingTasks,
  pencilTasks,
  powerMethodTasks,
  productTasks,
  projectionTasks,
  reducedTasks,
  ritzTasks,
  scalarTasks,
  screeningTasks,
  singleColumnTasks,
  smallMatrixTasks,
  sparseAlgebraTasks,
  sparseProductTasks,
  storingTasks,
  triangularTasks,
  unitTasks,
  workspaceTasks,
]);

const calls = joined<Call>([bandCalls, choosingCalls, analysisCalls, hierarchyCalls, sparseAlgebraCalls, storingCalls]);

export function callNamed(name: string): Call {
  return calls[name] ?? joined<Call>([load("./dense.cjs").denseCalls])[name];
}
