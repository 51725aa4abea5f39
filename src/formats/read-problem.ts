import { toDenseMatrix } from "../linalg/dense-matrix.js";
import { chaosProblem } from "../problems/chaos-problem.js";
import type { BasisAndMesh, ChaosOptions, ChaosProblem } from "../problems/types.js";
import type { DenseMatrix, Problem } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { readBasisAndMesh } from "./basis-and-mesh.js";
import { type Container, requireClaimsWithinLimit, type Variable } from "./container.js";
import { reaching } from "./names.js";
import { withContainer } from "./open.js";
import { everyName, type ProblemNames, selectLeftSide, selectProblem } from "./select.js";
import { requireMatrix, type StoredMatrix, toDense } from "./stored.js";
import { type TriangleOptions, Triangles } from "./triangles.js";
import { readVersion } from "./version.js";

/** With `chaos` and `degree`, only `K` and `f` are read, and `chaosProblem` builds the rest. */
export interface ReadProblemOptions extends TriangleOptions, Partial<ChaosOptions> {
  readonly names?: ProblemNames;
  /** Such as `"A*X + X*A' + B*B' = 0"`, in the names that the file has. */
  readonly equation?: string;
}

interface Part {
  readonly matrix: StoredMatrix;
  readonly name: string;
  readonly label: string;
}

function sized({ matrix, label }: Part): string {
  return `${label} is ${matrix.shape.join(" × ")}`;
}

async function readTerms(variable: Variable): Promise<Part[]> {
  const { name, label } = variable;
  const stored = await variable.read();
  if (stored.kind === "dense" && stored.shape.length === 3) {
    const advice = "save the terms as numbered matrices or a cell array (in SciPy, an array of dtype object)";
    throw new InputError(`${label} is a ${stored.shape.join(" × ")} array; ${advice}`);
  }
  if (stored.kind !== "cell") return [{ matrix: requireMatrix(stored, label), name, label }];
  if (stored.items.length === 0) throw new InputError(`${label} is an empty cell array, with no terms`);
  if (!stored.shape.includes(stored.items.length)) {
    throw new InputError(`${label} is a ${stored.shape.join(" × ")} cell array; it must be one row or one column`);
  }
  return stored.items.map((item, at) => {
    const itemLabel = `${label}{${at + 1}}`;
    return { matrix: requireMatrix(item, itemLabel), name: `${name}{${at + 1}}`, label: itemLabel };
  });
}

/** The terms of one side, all square and of one size. */
async function readSide(variables: readonly Variable[]): Promise<Part[]> {
  const terms: Part[] = [];
  for (const variable of variables) {
    for (const term of await readTerms(variable)) {
      requireWithinLimit("terms", terms.push(term), `${variable.label}: the number of terms`);
      const [rows, columns] = term.matrix.shape;
      if (rows !== columns || rows === 0) throw new InputError(`${sized(term)}, but it must be square and not empty`);
      if (rows !== terms[0].matrix.shape[0]) throw new InputError(`${sized(term)}, but ${sized(terms[0])}`);
    }
  }
  return terms;
}

/** `f` or `g`, whose vectors may have been saved as rows. */
async function readVectors(variable: Variable, term: Part): Promise<Part & { transposed: boolean; count: number }> {
  const { name, label } = variable;
  const part = { matrix: requireMatrix(await variable.read(), label), name, label };
  const [rows, columns] = part.matrix.shape;
  const [size] = term.matrix.shape;
  if (rows !== size && columns !== size) throw new InputError(`${sized(part)}, but ${sized(term)}`);
  return { ...part, transposed: rows !== size, count: rows === size ? columns : rows };
}

function toColumns({ matrix, label, transposed }: Part & { transposed: boolean }): DenseMatrix {
  const dense = toDense(matrix, label);
  return transposed ? toDenseMatrix(dense.transpose(1, 0), label) : dense;
}

function toTerms(terms: Part[], triangles: Triangles): Problem["K"] {
  return terms.splice(0).map(({ matrix, name, label }) => triangles.toCsr(matrix, name, label));
}

async function readChaosProblem(
  container: Container,
  options: ReadProblemOptions,
  triangles: Triangles,
): Promise<ChaosProblem> {
  const { names = {}, chaos, degree, halfWidth } = options;
  const selection = selectLeftSide(container, names);
  await requireClaimsWithinLimit(container, [...selection.K, selection.f]);
  const K = await readSide(selection.K);
  await readVersion(container, K[0].matrix);
  const f = toColumns(await readVectors(selection.f, K[0]));
  const problem = chaosProblem({ K: toTerms(K, triangles), f }, { chaos, degree, halfWidth } as ChaosOptions);
  triangles.report(container.path);
  return problem;
}

export async function readProblem(path: string, options: ReadProblemOptions = {}): Promise<Problem & BasisAndMesh> {
  const { equation, names } = options;
  const isChaos = (options.chaos ?? options.degree ?? options.halfWidth) !== undefined;
  if (equation !== undefined) {
    if (isChaos) throw new InputError("a chaos builds its own equation; give equation or chaos, not both");
    if (names !== undefined) throw new InputError("equation and names both say what to read; give one of them");
    return (await import("./equation/from-file.js")).readEquation(path, equation, options);
  }
  const triangles = new Triangles(options);
  const wanted = everyName(names ?? {});
  return withContainer(path, "problem", async (opened) => {
    const container = await reaching(opened, wanted);
    if (isChaos) return readChaosProblem(container, options, triangles);
    const selection = selectProblem(container, options.names ?? {});
    await requireClaimsWithinLimit(container, [...selection.K, ...selection.G, selection.f, selection.g]);
    const K = await readSide(selection.K);
    const version = await readVersion(container, K[0].matrix);
    const f = await readVectors(selection.f, K[0]);
    const G = await readSide(selection.G);
    const g = await readVectors(selection.g, G[0]);
    if (K.length !== G.length) throw new InputError(`${path}: K has ${K.length} terms, but G has ${G.length}`);
    if (f.count !== g.count) throw new InputError(`${sized(f)} and ${sized(g)}; they must have equally many columns`);
    const shape = [K[0].matrix.shape[0], G[0].matrix.shape[0]] as const;
    const described = names ? {} : await readBasisAndMesh("problem", container, version, shape);
    const problem = { K: toTerms(K, triangles), G: toTerms(G, triangles), f: toColumns(f), g: toColumns(g) };
    triangles.report(path);
    return { ...problem, ...described };
  });
}
