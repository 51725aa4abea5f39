// Which of four layers of soil decides the water table? Each conducts 1 ± its own spread, and a well draws near (1.5, 0.6).
import { aggregateSobolIndices, meanField, solutionAt, solve, stochasticDiffusion, varianceField } from "kronsolve";

const spreads = [0.2, 0.2, 0.5, 0.05];
const problem = stochasticDiffusion({
  rectangle: { x: [0, 2], y: [0, 1] },
  cells: [32, 16],
  degree: 5,
  coefficients: spreads.map((spread, layer) => (_x, y) => (Math.floor(4 * y) === layer ? spread : 0)),
  source: (x, y) => 100 * Math.exp(-50 * ((x - 1.5) ** 2 + (y - 0.6) ** 2)),
});
const solution = await solve(problem, { tol: 1e-8 });
if (!solution.converged) throw new Error(solution.message);

const { basis, mesh } = problem;
const mean = meanField(solution, basis);
const peak = mean.indexOf(Math.max(...mean));
const deviation = Math.sqrt(varianceField(solution, basis)[peak]);
const [x, y] = [mesh.x[peak % mesh.x.length], mesh.y[Math.floor(peak / mesh.x.length)]];
console.log(`largest drawdown ${mean[peak].toFixed(4)} ± ${deviation.toFixed(4)} at (${x}, ${y})`);
console.log(
  `with every layer at its least conductive: ${solutionAt(solution, basis, [-1, -1, -1, -1])[peak].toFixed(4)}`,
);

const { firstOrder, total } = aggregateSobolIndices(solution, basis);
for (const layer of spreads.keys()) {
  console.log(`layer ${layer}: first-order index ${firstOrder[layer].toFixed(4)}, total ${total[layer].toFixed(4)}`);
}
