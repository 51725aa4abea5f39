// Moves factors between the caller's arrays and the scaled equation's shared blocks.

import { denseMatrix } from "../linalg/dense-matrix.js";
import { Factors as SharedFactors } from "../lowrank/factors.js";
import type { Pairs } from "../lowrank/pairs.js";
import type { ScaledEquation } from "../operator/equation.js";
import { type DenseInput, scalePairs } from "../operator/right-hand-side.js";
import type { Both } from "./conditioning/sides.js";
import type { Factors } from "./types.js";

/** `V` carries the scale of `U`, except for what would take it out of range. */
const LARGEST_EXPONENT_IN_V = 800;

function scalesOf({ sign, exponent }: ScaledEquation): [left: number, right: number] {
  const inV = Math.abs(exponent) <= LARGEST_EXPONENT_IN_V ? exponent : Math.round(exponent / 2);
  return [sign * 2 ** inV, 2 ** (exponent - inV)];
}

function withShapes({ left, right, rank }: SharedFactors, V: Float64Array, W: Float64Array): Both<DenseInput> {
  return [
    { rows: left.rows, columns: rank, data: V },
    { rows: right.rows, columns: rank, data: W },
  ];
}

export function asMatrices(factors: Both<DenseInput>): Factors {
  const [V, W] = factors.map(({ rows, columns, data }) => denseMatrix(rows, columns, data));
  return { V, W };
}

export async function exportFactors(equation: ScaledEquation, factors: SharedFactors): Promise<Both<DenseInput>> {
  const { stream } = equation.space;
  const [left, right] = scalesOf(equation);
  return withShapes(factors, await stream.copyOut(factors.left, left), await stream.copyOut(factors.right, right));
}

export function exportFactorsNow(equation: ScaledEquation, factors: SharedFactors): Both<DenseInput> {
  const { stream } = equation.space;
  const [left, right] = scalesOf(equation);
  return withShapes(factors, stream.copyOutNow(factors.left, left), stream.copyOutNow(factors.right, right));
}

/** Scales `V` and `W` in place. */
export async function importFactors(pairs: Pairs, [V, W]: readonly [DenseInput, DenseInput]): Promise<void> {
  const { space, sign, exponent } = pairs.equation;
  await scalePairs(V, W, exponent);
  using left = space.block(V.rows, V.columns);
  using right = space.block(W.rows, W.columns);
  await left.write(V.data, sign);
  await right.write(W.data);
  pairs.replace(new SharedFactors(left, right));
}
