import test from "ava";
import { matrixOf } from "../../src/kernels/matrix.js";
import { portableKernels } from "../../src/kernels/portable.js";
import { ChanceBudget, estimateSquares, FALSE_CLAIM, lowerFraction } from "../../src/lowrank/confidence.js";
import { Random } from "../../src/support/random.js";

test("the margin is at least that of the chi-squared distribution", (t) => {
  const chance = Math.exp(-14);
  // With 2 degrees of freedom the distribution function is 1 - exp(-x / 2).
  t.true(1 - Math.exp(-lowerFraction(2, chance)) <= chance);
  // With many it is nearly normal, where exp(-14) lies 4.79 standard deviations out.
  const deviations = (1 - lowerFraction(1e6, chance)) / Math.sqrt(2 / 1e6);
  t.true(deviations > 4.79 && deviations < 5.5);
});

test("the chances of any number of estimates add up to less than one in a million", (t) => {
  const budget = new ChanceBudget();
  let total = 0;
  for (let estimate = 0; estimate < 100_000; estimate++) total += budget.next();
  t.true(total < 1e-6 && total > 0.99 * FALSE_CLAIM, `${total}`);
});

const PROBES = 64;

/** The Gram matrix of the probes' images, given their components along the eigenvectors of `R^T R`. */
function gramOf(eigenvalues: readonly number[], components: Float64Array, flat: number): Float64Array {
  const gram = new Float64Array(PROBES * PROBES);
  for (const [at, value] of eigenvalues.entries()) {
    const own = components.subarray(at * PROBES, (at + 1) * PROBES);
    for (let row = 0; row < PROBES; row++) {
      for (let column = row; column < PROBES; column++) gram[row * PROBES + column] += value * own[row] * own[column];
    }
  }
  // Countless tiny eigenvalues add their sum to every length, and nothing to the angles.
  for (let row = 0; row < PROBES; row++) gram[row * (PROBES + 1)] += flat;
  return gram;
}

const SPECTRA: Record<string, [eigenvalues: number[], flat: number]> = {
  "one direction": [[1], 0],
  "one direction over a flat rest": [[0.1], 0.9],
  "two directions over a flat rest": [[0.2, 0.2], 0.6],
  "directions that halve": [[0.5, 0.25, 0.125, 0.0625], 0.0625],
};

for (const [name, [eigenvalues, flat]] of Object.entries(SPECTRA)) {
  // Importance sampling: the probes are shrunk along each direction until failures are common, and weighted back.
  test(`with ${name}, a bound fails less often than its share of the chance`, (t) => {
    const [random, chance, draws] = [new Random(7), new ChanceBudget().next(), 600];
    const components = new Float64Array(PROBES * eigenvalues.length);
    const variances = eigenvalues.map((value) => 1 / (1 + (2.4 * value) / eigenvalues[0]));
    let [failures, probability] = [0, 0];
    for (let draw = 0; draw < draws; draw++) {
      let logWeight = 0;
      for (const [at, normal] of random.fillGaussian(components).entries()) {
        const variance = variances[Math.floor(at / PROBES)];
        components[at] = normal * Math.sqrt(variance);
        logWeight += (Math.log(variance) + normal ** 2 - components[at] ** 2) / 2;
      }
      const { squares, margin } = estimateSquares(gramOf(eigenvalues, components, flat), PROBES, chance);
      if (squares * margin >= 1) continue;
      failures++;
      probability += Math.exp(logWeight) / draws;
    }
    t.true(failures >= 20 && probability < chance, `${failures} failures give ${probability}, against ${chance}`);
  });
}

test("the solver's uniform probes miss a direction no more often than normal ones", (t) => {
  // Chernoff's bound holds for any probes whose E exp(-s x²) is below the normal's at the s that it uses.
  const samples = 200_000;
  const rate = (1 / lowerFraction(PROBES, new ChanceBudget().next()) - 1) / 2;
  for (const direction of [[1], [Math.SQRT1_2, Math.SQRT1_2], [0.8, 0.6], [0.5, 0.5, -0.5, 0.5]]) {
    const probes = new Float64Array(samples * direction.length);
    portableKernels.randomise(matrixOf(samples, direction.length, probes), 1, 2);
    let mean = 0;
    for (let sample = 0; sample < samples; sample++) {
      const component = direction.reduce((sum, entry, at) => sum + entry * probes[sample * direction.length + at], 0);
      mean += Math.exp(-rate * component ** 2) / samples;
    }
    t.true(mean < 1 / Math.sqrt(1 + 2 * rate), `${direction}: ${mean}`);
  }
});
