// Chooses shifts by running ADI on a model: each side's residual as weights on a few Ritz values.
import type { RitzValue } from "../../blocks/ritz.js";
import type { Complex } from "../../operator/two-term.js";

/**
 * One step's shift for each side. That of a side lies in the other side's spectrum. If either is complex, the step is
 * a double one, which goes on with the conjugates.
 */
export type Shifts = readonly [left: Complex, right: Complex];

export interface Situation {
  /** One spectrum stands for both sides, which then get the same shifts. */
  readonly spectra: readonly (readonly RitzValue[])[];
  /** The steps whose factorisations are at hand. */
  readonly known: readonly Shifts[];
  /** The factor by which the residual has yet to fall. */
  readonly fall: number;
  /** What a real factorisation costs, in steps. */
  readonly factorCost: number;
}

/** A Ritz value stands for eigenvalues around it, within this share of its distance from the poles' region. */
const BLUR = 0.12;
const CANDIDATE_RATIO = 1.65;
const MAX_BETWEEN = 12;
const COMPLEX_FACTOR_COST = 3;
/** Beyond this many steps, the model is taken to go on at its last rate. */
const HORIZON = 40;
const MAX_NEW = 4;

export function stepsIn([left, right]: Shifts): number {
  return left.imaginary === 0 && right.imaginary === 0 ? 1 : 2;
}

/** `|x - sign y|²`, with `y` or its conjugate. */
function squaredDistance(x: Complex, sign: number, y: Complex, conjugate: boolean): number {
  return (x.real - sign * y.real) ** 2 + (x.imaginary + (conjugate ? y.imaginary : -y.imaginary)) ** 2;
}

/** Each value, the real number as far from zero, and more between those. */
function candidatesIn(spectrum: readonly RitzValue[], blurs: readonly number[]): Complex[] {
  const radii = spectrum.map(({ real, imaginary }) => (real < 0 ? -1 : 1) * Math.hypot(real, imaginary));
  const reals = radii
    .sort((a, b) => a - b)
    .flatMap((radius, at) => {
      const ratio = radii[at + 1] / radius;
      const steps = Math.ceil(Math.abs(Math.log(ratio)) / Math.log(CANDIDATE_RATIO));
      const count = ratio > 0 ? Math.max(1, Math.min(MAX_BETWEEN, steps)) : 1;
      return Array.from({ length: count }, (_, step) => ({ real: radius * ratio ** (step / count), imaginary: 0 }));
    });
  return [...reals, ...spectrum.filter(({ imaginary }, at) => imaginary ** 2 > blurs[at])];
}

/** A step, and the factors that it puts on the model's weights. */
interface Option {
  readonly shifts: Shifts;
  readonly steps: number;
  readonly damping: Float64Array;
}

class Model {
  readonly candidates: Complex[][];
  private readonly blurs: number[][];
  private readonly start: Float64Array;
  private readonly weights: Float64Array;

  constructor(
    private readonly spectra: Situation["spectra"],
    private readonly fall: number,
  ) {
    this.blurs = spectra.map((spectrum, side) => {
      const others = spectra[spectra.length - 1 - side];
      return spectrum.map((x) => BLUR ** 2 * Math.min(...others.map((y) => squaredDistance(x, -1, y, false))));
    });
    this.candidates = spectra.map((spectrum, side) => candidatesIn(spectrum, this.blurs[side]));
    this.start = Float64Array.from(spectra.flat(), ({ weight }) => weight);
    this.weights = this.start.slice();
  }

  option(shifts: Shifts): Option {
    const steps = stepsIn(shifts);
    const damping = this.spectra.flatMap((spectrum, side) =>
      spectrum.map((x, at) => {
        const factor = (conjugate: boolean): number =>
          (squaredDistance(x, 1, shifts[1 - side], conjugate) + this.blurs[side][at]) /
          squaredDistance(x, -1, shifts[side], conjugate);
        return steps === 1 ? factor(false) : factor(false) * factor(true);
      }),
    );
    return { shifts, steps, damping: Float64Array.from(damping) };
  }

  /** How many steps reach the goal, if each is the best of `options`. They are listed in `taken`. */
  run(options: readonly Option[], taken?: Shifts[]): number {
    const { weights } = this;
    weights.set(this.start);
    let level = this.logNorm();
    const goal = level + Math.log(this.fall);
    for (let steps = 0; ; ) {
      let best: Option | undefined;
      let rate = 0;
      for (const option of options) {
        const own = (level - this.logNorm(option.damping)) / option.steps;
        if (!(own > rate)) continue;
        best = option;
        rate = own;
      }
      if (!best) return Number.POSITIVE_INFINITY;
      taken?.push(best.shifts);
      if (level - rate * best.steps <= goal || steps >= HORIZON) return steps + (level - goal) / rate;
      for (let at = 0; at < weights.length; at++) weights[at] *= best.damping[at];
      level -= rate * best.steps;
      steps += best.steps;
    }
  }

  /** Of the residual, after `damping`. */
  private logNorm(damping?: Float64Array): number {
    const { weights } = this;
    const split = this.spectra[0].length;
    let left = 0;
    let right = 0;
    for (let at = 0; at < split; at++) left += damping ? weights[at] * damping[at] : weights[at];
    for (let at = split; at < weights.length; at++) right += damping ? weights[at] * damping[at] : weights[at];
    return split === weights.length ? Math.log(left) : Math.log(left * right) / 2;
  }
}

function cheapest<T>(list: readonly T[], cost: (item: T) => number): T {
  const costs = list.map(cost);
  return list[Math.max(0, costs.indexOf(Math.min(...costs)))];
}

/** Pairs each candidate with the other side's nearest to it. */
function likelyPairs(left: readonly Complex[], right: readonly Complex[]): Shifts[] {
  const nearest = (list: readonly Complex[], x: Complex): Complex =>
    cheapest(list, (y) => squaredDistance(x, 1, y, false) / squaredDistance(x, -1, y, false));
  return [
    ...left.map((alpha): Shifts => [nearest(right, alpha), alpha]),
    ...right.map((beta): Shifts => [beta, nearest(left, beta)]),
  ];
}

/**
 * The steps that reach the goal at the least cost. A new shift is among them only if it saves more steps than its
 * factorisation costs. The list is empty if no shift helps.
 */
export function planSteps({ spectra, known, fall, factorCost }: Situation): Shifts[] {
  if (spectra.some((spectrum) => spectrum.length === 0)) return [];
  const model = new Model(spectra, fall);
  const atHand = known.map((shifts) => model.option(shifts));
  const price = ({ shifts }: Option): number =>
    shifts.reduce((sum, { imaginary }) => sum + ((imaginary === 0 ? 1 : COMPLEX_FACTOR_COST) * factorCost) / 2, 0);
  const cost = (added: readonly Option[]): number =>
    added.reduce((sum, option) => sum + price(option), model.run([...atHand, ...added]));
  const [left, right] = model.candidates;
  const options = (make: (shift: Complex) => Shifts, list: Complex[]): Option[] =>
    list.map((shift) => model.option(make(shift)));
  const same = right ? [] : options((shift) => [shift, shift], left);
  /** The best step to go with `others`. Two sides are searched in turn, from `from`. */
  const bestWith = (others: readonly Option[], from?: Option): Option => {
    const best = (list: Option[]): Option => cheapest(list, (option) => cost([...others, option]));
    if (!right) return best(same);
    let found = from ?? best(likelyPairs(left, right).map((shifts) => model.option(shifts)));
    found = best([found, ...options((shift) => [shift, found.shifts[1]], right)]);
    return best([found, ...options((shift) => [found.shifts[0], shift], left)]);
  };

  let [added, least] = [[] as Option[], cost([])];
  while (added.length < MAX_NEW && least > factorCost * (added.length + 1)) {
    const more = [...added, bestWith(added)];
    if (more.length > 1) for (const at of more.keys()) more[at] = bestWith(more.toSpliced(at, 1), more[at]);
    if (!(cost(more) < least)) break;
    [added, least] = [more, cost(more)];
  }
  const steps: Shifts[] = [];
  model.run([...atHand, ...added], steps);
  return steps;
}
