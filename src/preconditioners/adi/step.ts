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
  /** For the new columns: as many as the residual has, for each of the steps. */
  readonly out: Block;
  /** A new block `(A + shift E)⁻¹ b`. */
  solve(b: Block): Block;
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

/** `S` of a double step. A real shift is taken twice, and `scale` keeps the two blocks alike in size. */
function shiftMatrix({ real, imaginary }: Complex, scale: number): Small {
  return [
    [real, imaginary || -scale],
    [-imaginary, real],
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

/** The blocks `V`. */
function basisOf(side: StepSide, shift: Complex, scale: number | undefined): Blocks {
  const { pencil, residual } = side;
  if (shift.imaginary !== 0) {
    const places = [0, 1].map((part) => upTo(residual.columns).map((column) => 2 * column + part));
    using complex = residual.like(residual.rows, 2 * residual.columns).clear();
    scatterColumns(complex, places[0], residual);
    using both = side.solve(complex);
    return new Blocks(places.map((columns) => gatherColumns(both, columns)));
  }
  using first = side.solve(residual);
  if (scale === undefined) return new Blocks([first.move()]);
  using image = pencil.addProduct(first.like().clear(), scale, "E", first);
  const second = side.solve(image);
  return new Blocks([first.move(), second]);
}

/** One side stands for both, where the residual is `F F^T` and the shifts lie in the right half-plane. */
export function takeStep(sides: readonly StepSide[], shifts: Shifts): void {
  const [beta, alpha] = shifts;
  const scale = stepsIn(shifts) === 2 ? Math.hypot(alpha.real + beta.real, alpha.imaginary, beta.imaginary) : undefined;
  const y = scale ? coupling(shiftMatrix(beta, scale), shiftMatrix(alpha, scale)) : [[alpha.real + beta.real]];
  const mixings = split(y);
  for (const [at, side] of sides.entries()) {
    const { pencil, residual, out } = side;
    using basis = basisOf(side, shifts[at], scale);
    const combine = (target: Block, weights: readonly number[]): Block => {
      for (const [row, block] of basis.list.entries()) target.axpby(weights[row], block, row);
      return target;
    };
    for (const [column, weights] of transposed(mixings[at]).entries())
      combine(out.columnRange(column * residual.columns, (column + 1) * residual.columns), weights);
    const update = (at === 0 ? transposed(y) : y)[0];
    if (scale) pencil.addProduct(residual, -1, "E", combine(basis.list[0], update));
    else pencil.addProduct(residual, -update[0], "E", basis.list[0]);
  }
}
