// Seeded equations with held nodes and mixed units, as engineers pose them.
import ndarray from "ndarray";
import type { CsrMatrix, Problem } from "../../src/index.js";
import { csrFromTriplets, identityCsr } from "../../src/linalg/csr.js";
import type { Random } from "../../src/support/random.js";
import { entriesOf } from "./direct.js";
import { banded, scaled } from "./equations.js";

export type Holding = "none" | "penalty" | "unit rows" | "unit rows and columns";
export type Scaling = "none" | "similar" | "congruent" | "rows" | "columns";

export interface AwkwardSide {
  matrices: CsrMatrix[];
  /** The columns of `f` or `g`. */
  loads: Float64Array[];
  held: number[];
  /** The size of each node's unknown. */
  units: Float64Array;
}

type Entry = readonly number[];

export function fromEntries(size: number, entries: readonly Entry[]): CsrMatrix {
  const [rowIndices, columnIndices, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return csrFromTriplets({ rows: size, columns: size, rowIndices, columnIndices, values });
}

export function times(matrix: CsrMatrix, x: Float64Array): Float64Array {
  const out = new Float64Array(matrix.rows);
  for (const [row, column, value] of entriesOf(matrix)) out[row] += value * x[column];
  return out;
}

export function sideOf(matrices: CsrMatrix[], load: (node: number) => number): AwkwardSide {
  const [{ rows }] = matrices;
  const loads = [Float64Array.from({ length: rows }, (_, node) => load(node))];
  return { matrices, loads, held: [], units: new Float64Array(rows).fill(1) };
}

export function problemOf([left, right]: readonly AwkwardSide[]): Problem {
  const [f, g] = [left, right].map(({ loads, units }) =>
    ndarray(Float64Array.from(loads.flatMap((load) => [...load])), [loads.length, units.length]).transpose(1, 0),
  );
  return { K: left.matrices, G: right.matrices, f, g };
}

/** Linear elements on a line, with the conductivity of each element, and a wind. */
export function stiffness(size: number, conductivity: (element: number) => number = () => 1, wind = 0): CsrMatrix {
  return banded(size, {
    "-1": (row) => -conductivity(row) - wind,
    0: (row) => conductivity(row) + conductivity(row + 1),
    1: (row) => wind - conductivity(row + 1),
  });
}

export function mass(size: number): CsrMatrix {
  return banded(size, { "-1": 1 / 6, 0: 2 / 3, 1: 1 / 6 });
}

/** `-A` for damped springs and masses in first-order form. */
export function springs(masses: number, damping: number): CsrMatrix {
  const own = Array.from({ length: masses }, (_, at) => [
    [at, masses + at, -1],
    [masses + at, masses + at, damping],
  ]);
  const forces = [...entriesOf(stiffness(masses))].map(([row, column, value]) => [masses + row, column, value]);
  return fromEntries(2 * masses, [...own.flat(), ...forces]);
}

/** The sides of `A U M^T + M U B^T`. */
export function sylvesterSides(
  [A, B]: readonly CsrMatrix[],
  massOf: (size: number) => CsrMatrix = identityCsr,
  load: (node: number) => number = () => 1,
): AwkwardSide[] {
  return [sideOf([A, massOf(A.rows)], load), sideOf([massOf(B.rows), B], load)];
}

/** Holds `nodes` at zero, by the matrix of term `holder`. */
export function hold(side: AwkwardSide, nodes: number[], holder: number, how: Holding, penalty = 1e30): void {
  if (how === "none") return;
  const isCleared = ([row, column]: Entry): boolean =>
    how !== "penalty" && (nodes.includes(row) || (how === "unit rows and columns" && nodes.includes(column)));
  side.held = nodes;
  side.matrices = side.matrices.map((matrix, term) => {
    const added = term === holder ? nodes.map((node) => [node, node, how === "penalty" ? penalty : 1]) : [];
    return fromEntries(matrix.rows, [...[...entriesOf(matrix)].filter((entry) => !isCleared(entry)), ...added]);
  });
  if (how !== "penalty") for (const load of side.loads) for (const node of nodes) load[node] = 0;
}

/** Adds the loads that add `values[0] values[1]^T` to the solution. */
export function addToSolution(sides: readonly AwkwardSide[], values: readonly Float64Array[]): void {
  for (const [at, side] of sides.entries())
    side.loads.push(...side.matrices.map((matrix) => times(matrix, values[at])));
}

export function rescale(side: AwkwardSide, how: Scaling, scales: Float64Array): void {
  const [rowPower, columnPower] = { none: [0, 0], similar: [1, -1], congruent: [1, 1], rows: [1, 0], columns: [0, 1] }[
    how
  ];
  const [rows, columns] = [rowPower, columnPower].map((power) => scales.map((scale) => scale ** power));
  side.matrices = side.matrices.map((matrix) =>
    fromEntries(
      matrix.rows,
      [...entriesOf(matrix)].map(([row, column, value]) => [row, column, value * (rows[row] * columns[column])]),
    ),
  );
  side.loads = side.loads.map((load) => load.map((value, node) => value * rows[node]));
  side.units = side.units.map((unit, node) => unit / columns[node]);
}

export function randomScales(random: Random, size: number, spread: number): Float64Array {
  return Float64Array.from({ length: size }, () => spread ** (random.uniform() - 0.5));
}

export function pick<T>(random: Random, choices: readonly T[]): T {
  return choices[Math.floor(random.uniform() * choices.length)];
}

/** Any order of the terms, any share of a term's scale and sign between its matrices, and either overall sign. */
function shuffle(random: Random, sides: readonly AwkwardSide[]): void {
  const terms = sides[0].matrices.map((_, term) => ({
    term,
    place: random.uniform(),
    factor: pick(random, [1, -1]) * pick(random, [1, 10 ** (12 * random.uniform() - 6)]),
  }));
  terms.sort((a, b) => a.place - b.place);
  const sign = pick(random, [1, -1]);
  for (const [at, side] of sides.entries())
    side.matrices = terms.map(({ term, factor }) => scaled(side.matrices[term], at ? 1 / factor : sign * factor));
}

export function drawAwkward(random: Random, large: boolean): { sides: AwkwardSide[]; description: string } {
  const between = (least: number, most: number): number => least + (most - least) * random.uniform();
  const kind = pick(random, ["lyapunov", "sylvester", "stochastic", large ? "lyapunov" : "springs"]);
  const drawSize = (): number => 2 * Math.floor(large ? between(185, 200) : between(3, 20));
  const rows = drawSize();
  const columns = kind === "lyapunov" || kind === "springs" ? rows : drawSize();
  const [wave, wind, damping] = [between(0, 3), pick(random, [0, 0, between(0, 0.5)]), between(0.5, 2)];
  const load = (node: number): number => 1 + Math.sin(wave * node);
  const line = (size: number): CsrMatrix =>
    kind === "springs" ? springs(size / 2, damping) : stiffness(size, undefined, wind);
  const fluctuations = [1, 2].map((mode) => stiffness(rows, (at) => 0.3 * Math.cos((3 * mode * at) / rows)));
  const couplings = [1, 2].map((step) => banded(columns, { [-step]: 0.5, [step]: 0.5 }));
  const sides =
    kind === "stochastic"
      ? [sideOf([line(rows), ...fluctuations], load), sideOf([identityCsr(columns), ...couplings], (at) => Number(!at))]
      : sylvesterSides(
          [line(rows), line(columns)],
          kind === "springs" ? identityCsr : pick(random, [identityCsr, mass]),
          load,
        );

  const drawChanges = (size: number) => ({
    holding: pick<Holding>(random, ["none", "penalty", "penalty", "unit rows", "unit rows and columns"]),
    nodes: pick(random, [[0], [0, size - 1], [0, 1, size - 2]]),
    penalty: 10 ** pick(random, [between(2, 10), between(10, 40)]),
    scaling: pick<Scaling>(random, ["none", "none", "none", "similar", "congruent", "rows", "columns"]),
    scales: randomScales(random, size, 10 ** between(0, 10)),
  });
  const first = drawChanges(rows);
  const changes = [first, rows === columns && random.uniform() < 0.7 ? first : drawChanges(columns)];
  const holdable = kind === "springs" ? [] : kind === "stochastic" ? [0] : [0, 1];
  for (const at of holdable) hold(sides[at], changes[at].nodes, at, changes[at].holding, changes[at].penalty);
  const hasValues = random.uniform() < 0.3;
  if (hasValues)
    addToSolution(
      sides,
      sides.map(({ units }) => units.map((_, node) => 2 + Math.cos(node / 3))),
    );
  for (const [at, { scaling, scales }] of changes.entries()) rescale(sides[at], scaling, scales);
  shuffle(random, sides);
  const words = changes.map(({ holding, penalty, scaling, scales }, at) =>
    [
      !holdable.includes(at) ? "none" : holding === "penalty" ? `penalty ${penalty.toExponential(0)}` : holding,
      scaling === "none" ? "unscaled" : `${scaling} ${(Math.max(...scales) ** 2).toExponential(0)}`,
    ].join(", "),
  );
  return { sides, description: `${kind} ${rows} × ${columns}${hasValues ? " with values" : ""} (${words.join("; ")})` };
}
