// One step of low-rank ADI, in real arithmetic. With the residual `F G^T`, each side finds blocks `V` for which
// `A V + E V S = F e_1^T`, where `S` has order 1 or 2. The step adds `V Y W^T`, and `Y` is chosen so that the residual
// keeps its rank: it becomes `(F - E V Y e_1)(G - M W Y^T e_1)^T` (Benner and Kürschner, 2014).
import { type Block, Blocks } from "../../blocks/block.js";
import { gatherColumns, scatterColumns, upTo } from "../../blocks/columns.js";
import type { Complex, SidePencil } from "../../operator/two-term.js";
import { type Shifts, stepsIn } from "./shifts.js";

/** Of order 1 or 2, by rows. */
type Small = readonly (readonly number[])[];

export interface StepSide {
  readonly pencil: SidePencil;
  /** It is updated in place. */
  readonly residual: Block;
  /** Takes the new columns of the first or second step. */
  append(columns: Block, step: number): void;
  /** `(A + shift E)⁻¹ b` for the shift of each of the steps. */
  solve(b: Block): Blocks;
}

const transposed = (x: Small): Small => x.map((_, row) => x.map((line) => line[row]));
const times = (x: Small, y: Small): Small =>
  x.map((line) => y.map((_, column) => line[0] * y[0][column] + line[1] * y[1][column]));

function inverse([[a, b], [c, d]]: Small): Small {
  const determinant = a * d - b * c;
  return [
    [d / determinant, -b / determinant],
    [-c / determinant, a / determinant],
  ];
}

/** `S` of a double step. `scale` keeps the two blocks of real shifts alike in size. */
function shiftMatrix([first, second = first]: readonly Complex[], scale: number): Small {
  return [
    [first.real, first.imaginary || -scale],
    [-first.imaginary, second.real],
  ];
}

/** `Y⁻¹ S + T^T Y⁻¹ = e_1 e_1^T`, solved by the theorem of Cayley and Hamilton. */
function coupling(s: Small, t: Small): Small {
  const [trace, determinant] = [t[0][0] + t[1][1], t[0][0] * t[1][1] - t[0][1] * t[1][0]];
  const polynomial = times(s, s).map((line, row) =>
    line.map((entry, column) => entry + trace * s[row][column] + (row === column ? determinant : 0)),
  );
  return times(
    polynomial,
    inverse([
      [s[0][0] + t[1][1], s[0][1]],
      [-t[0][1], 0],
    ]),
  );
}

/** `Y` as the product of the first matrix and the second's transpose. Where `Y` is definite, they are equal. */
function split(y: Small): [Small, Small] {
  const [[a, b], [c, d] = [0, 0]] = y;
  const root = Math.sqrt(Math.abs(a));
  if (y.length === 1) return [[[root]], [[Math.sign(a) * root]]];
  const rest = d - (b * c) / a;
  if (!(a > 0 && rest > 0 && b * c >= 0)) return [y, [1, 0].map((first) => [first, 1 - first])];
  const [left, right] = [c, b].map((below) => [
    [root, 0],
    [below / root, Math.sqrt(rest)],
  ]);
  return [left, right];
}

/** The blocks `V`. Two different real shifts are solved with at once, by partial fractions. */
function basisOf(side: StepSide, [shift, next]: readonly Complex[], scale: number | undefined): Blocks {
  const { pencil, residual } = side;
  const { columns } = residual;
  if (shift.imaginary !== 0) {
    const places = [0, 1].map((part) => upTo(columns).map((column) => 2 * column + part));
    using complex = residual.like(residual.rows, 2 * columns).clear();
    scatterColumns(complex, places[0], residual);
    using solved = side.solve(complex);
    return new Blocks(places.map((list) => gatherColumns(solved.list[0], list)));
  }
  using solved = side.solve(residual);
  const [first, other] = solved.list;
  if (scale === undefined) return new Blocks([first.move()]);
  if (next) {
    const weight = scale / (next.real - shift.real);
    return new Blocks([first.move(), other.axpby(weight, first, -weight).move()]);
  }
  using image = pencil.addProduct(first.like().clear(), scale, "E", first);
  const [second] = side.solve(image).list;
  return new Blocks([first.move(), second]);
}

/** Whether two steps can be taken as one. Close shifts would cancel. */
export function goTogether(first: Shifts, second: Shifts): boolean {
  const apart = ({ real }: Complex, side: number): boolean =>
    Math.abs(real - second[side].real) > 0.3 * Math.max(Math.abs(real), Math.abs(second[side].real));
  return stepsIn(first) + stepsIn(second) === 2 && first.every(apart);
}

/**
 * Takes one step, or two that go together. One side stands for both, where the residual is `F F^T` and the shifts lie
 * in the right half-plane.
 */
export function takeSteps(sides: readonly StepSide[], steps: readonly Shifts[]): void {
  const shifts = [0, 1].map((side) => steps.map((step) => step[side]));
  const [beta, alpha] = steps[0];
  const isDouble = steps.length === 2 || stepsIn(steps[0]) === 2;
  const scale = isDouble ? Math.hypot(alpha.real + beta.real, alpha.imaginary, beta.imaginary) : undefined;
  const y = scale ? coupling(shiftMatrix(shifts[0], scale), shiftMatrix(shifts[1], scale)) : [[alpha.real + beta.real]];
  const mixings = split(y);
  for (const [at, side] of sides.entries()) {
    const { pencil, residual } = side;
    using basis = basisOf(side, shifts[at], scale);
    const combine = (target: Block, weights: readonly number[]): Block => {
      for (const [row, block] of basis.list.entries()) target.axpby(weights[row], block, row);
      return target;
    };
    for (const [column, weights] of transposed(mixings[at]).entries()) {
      using columns = residual.like();
      side.append(combine(columns, weights), column);
    }
    const update = (at === 0 ? transposed(y) : y)[0];
    if (scale) pencil.addProduct(residual, -1, "E", combine(basis.list[0], update));
    else pencil.addProduct(residual, -update[0], "E", basis.list[0]);
  }
}
