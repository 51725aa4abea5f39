import { galerkinMatrices, totalDegreeBasis } from "./chaos-basis.js";
import type { Field } from "./field.js";
import { Q1Elements } from "./q1-elements.js";
import type { Discretisation } from "./size.js";
import type { Rectangle, StochasticProblem } from "./types.js";

export const UNIT_SQUARE: Rectangle = { x: [0, 1], y: [0, 1] };

/** A uniform variable on `±√3` has variance one, as a Karhunen-Loève expansion needs. */
export const UNIT_VARIANCE_HALF_WIDTH = Math.sqrt(3);

/** `-∇·(a ∇u) + wind · ∇u = source`, with `a = mean + sum_i ξ_i fluctuations[i]` and `ξ_i` uniform on `±halfWidth`. */
export interface DiffusionModel {
  readonly rectangle: Rectangle;
  readonly mean: Field;
  readonly fluctuations: readonly Field[];
  readonly halfWidth: number;
  readonly source: Field;
  readonly wind?: readonly [Field, Field];
}

export interface Assembly {
  readonly problem: StochasticProblem;
  /** The least value that the coefficient can take at a quadrature point, and where. */
  readonly lowest: { readonly value: number; readonly point: readonly [number, number] };
}

/** The stochastic Galerkin equation of the model. */
export function assemble(model: DiffusionModel, { cells, degree }: Discretisation): Assembly {
  const elements = new Q1Elements(model.rectangle, cells);
  const floor = elements.sample(model.mean);
  const K = [elements.stiffness(floor)];
  for (const [axis, wind] of (model.wind ?? []).entries()) elements.addConvection(K[0], axis, elements.sample(wind));
  for (const fluctuation of model.fluctuations) {
    const samples = elements.sample(fluctuation);
    K.push(elements.stiffness(samples));
    for (let at = 0; at < floor.length; at++) floor[at] -= model.halfWidth * Math.abs(samples[at]);
  }
  let lowest = 0;
  for (let at = 1; at < floor.length; at++) if (floor[at] < floor[lowest]) lowest = at;

  const basis = totalDegreeBasis(model.fluctuations.length, degree, { halfWidth: model.halfWidth });
  const G = galerkinMatrices(basis);
  const g = new Float64Array(G[0].rows);
  g[0] = 1;
  return {
    problem: {
      K,
      G,
      f: elements.load(elements.sample(model.source)),
      g,
      mesh: elements.mesh,
      basis: { ...basis, polynomials: "legendre" },
    },
    lowest: { value: floor[lowest], point: elements.pointOfSample(lowest) },
  };
}
