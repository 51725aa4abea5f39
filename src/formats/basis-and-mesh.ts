// What the rows and columns of U stand for, stored as up to four matrices beside a problem or a solution.
// Each has its own set of names, since one folder may hold both.
import ndarray from "ndarray";
import { denseMatrix } from "../linalg/dense-matrix.js";
import { refuse } from "../problems/arguments.js";
import { POLYNOMIALS } from "../problems/names.js";
import type { BasisAndMesh, ChaosBasis, Mesh } from "../problems/types.js";
import type { DenseMatrix } from "../solver/types.js";
import { toBasisTable } from "../statistics/basis-table.js";
import { InputError } from "../support/errors.js";
import { type Container, findVariable, missing, requireClaimsWithinLimit } from "./container.js";
import { requireMatrix, toDense } from "./stored.js";

type Owner = "problem" | "solution";
/** The rows and columns of `U`. */
type Shape = readonly [rows: number, columns: number];

/** The multi-indices; the polynomials' family and half width; the mesh lines along x and y, with the boundary's. */
export function basisAndMeshNames(owner: Owner): string[] {
  return ["MultiIndices", "Polynomials", "MeshX", "MeshY"].map((part) => owner + part);
}

const columnOf = (values: readonly number[]): DenseMatrix => denseMatrix(values.length, 1, Float64Array.from(values));

/** Checked matrices to save, by name. */
export function basisAndMeshVariables(
  owner: Owner,
  { basis, mesh }: BasisAndMesh,
  [rows, columns]: Shape,
): Record<string, DenseMatrix> {
  const [indicesName, polynomialsName, xName, yName] = basisAndMeshNames(owner);
  const variables: Record<string, DenseMatrix> = {};
  if (basis !== undefined) {
    const { multiIndices, polynomials, halfWidth } = toBasisTable(basis, columns);
    variables[indicesName] = multiIndices;
    variables[polynomialsName] = columnOf([POLYNOMIALS.indexOf(polynomials) + 1, halfWidth]);
  }
  if (mesh !== undefined) {
    const [x, y] = (["x", "y"] as const).map((axis) => {
      const [ends, nodes] = [mesh?.rectangle?.[axis], mesh?.[axis]];
      if (ends?.length !== 2 || nodes?.length === undefined) refuse("mesh", "an object with rectangle, x and y", mesh);
      return [ends[0], ...Array.from(nodes), ends[1]];
    });
    meshFrom(x, y, rows);
    variables[xName] = columnOf(x);
    variables[yName] = columnOf(y);
  }
  return variables;
}

/** Version 1 had neither, so any that lie beside a file of that version were left by an earlier save. */
export async function readBasisAndMesh(
  owner: Owner,
  container: Container,
  version: number | undefined,
  [rows, columns]: Shape,
): Promise<BasisAndMesh> {
  if (version === 1) return {};
  const names = basisAndMeshNames(owner);
  const basis = await readPair(container, names.slice(0, 2), (table, family) => basisFrom(table, family.data, columns));
  const mesh = await readPair(container, names.slice(2), (x, y) => meshFrom([...x.data], [...y.data], rows));
  return { ...(basis && { basis }), ...(mesh && { mesh }) };
}

async function readPair<Result>(
  container: Container,
  names: readonly string[],
  convert: (first: DenseMatrix, second: DenseMatrix) => Result,
): Promise<Result | undefined> {
  const [first, second] = names.map((name) => findVariable(container, name));
  if (first === undefined && second === undefined) return undefined;
  if (first === undefined) throw missing(container, names[0], ` to go with ${names[1]}`);
  if (second === undefined) throw missing(container, names[1], ` to go with ${names[0]}`);
  await requireClaimsWithinLimit(container, [first, second]);
  const matrices: DenseMatrix[] = [];
  for (const part of [first, second]) matrices.push(toDense(requireMatrix(await part.read(), part.label), part.label));
  try {
    return convert(matrices[0], matrices[1]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${container.path}: correct or remove ${names.join(" and ")}, since ${error.message}`);
  }
}

function basisFrom(table: DenseMatrix, [family, halfWidth]: Float64Array, columns: number): ChaosBasis {
  const polynomials = POLYNOMIALS[family - 1] ?? refuse("the family", "1 for Legendre or 2 for Hermite", family);
  const checked = toBasisTable({ multiIndices: table, polynomials, halfWidth }, columns);
  return { multiIndices: ndarray(Int32Array.from(table.data), table.shape), polynomials, halfWidth: checked.halfWidth };
}

function meshFrom(x: readonly number[], y: readonly number[], rows: number): Mesh {
  const ascends = (lines: readonly number[]): boolean =>
    lines.length > 2 && lines.every((line, at) => Number.isFinite(line) && (at === 0 || line > lines[at - 1]));
  if (!(ascends(x) && ascends(y))) throw new InputError("the mesh's lines must ascend from one boundary to the other");
  const [innerX, innerY] = [x, y].map((lines) => Float64Array.from(lines.slice(1, -1)));
  if (innerX.length * innerY.length !== rows) {
    throw new InputError(`the mesh has ${innerX.length} × ${innerY.length} interior nodes, but U has ${rows} rows`);
  }
  return { rectangle: { x: [x[0], x[x.length - 1]], y: [y[0], y[y.length - 1]] }, x: innerX, y: innerY };
}
