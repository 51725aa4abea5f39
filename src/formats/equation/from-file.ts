import type { CsrMatrix } from "../../linalg/csr.js";
import type { Problem } from "../../solver/types.js";
import { atMostOne, type Container, findVariable, requireClaimsWithinLimit, type Variable } from "../container.js";
import { describeHoldings, reaching } from "../names.js";
import { withContainer } from "../open.js";
import { numbered } from "../select.js";
import { requireMatrix, type Stored, toCsr } from "../stored.js";
import { type TriangleOptions, Triangles, warningHandler } from "../triangles.js";
import { readVersion } from "../version.js";
import { Mistake } from "./mistake.js";
import { type Name, type ParsedEquation, parseEquation, requireSyntax } from "./parse.js";
import { pose, requireItem, unknownOf } from "./pose.js";

/** In a folder, `a.mtx` serves as `A`, unless a file is spelt that way or the equation has an `a` too. */
function variableFinder(container: Container, { names }: ParsedEquation): (name: string) => Variable | undefined {
  const written = new Set(names.map(({ name }) => name.replace(/(\.T)+$/, "")));
  return (name) => {
    const exact = findVariable(container, name);
    if (exact !== undefined || !container.isFolder) return exact;
    const alike = container.variables.filter((held) => held.name.toLowerCase() === name.toLowerCase());
    return atMostOne(
      alike.filter((held) => !written.has(held.name)),
      name,
    );
  };
}

/** Only a MAT-file has cell arrays, so `N0`, `N1`… or `N1`, `N2`… are a list `N` as well. */
function numberedList(container: Container, name: string): Variable[] | undefined {
  const items = numbered(container, name);
  const list: Variable[] = [];
  for (let number = items.has(0) ? 0 : 1; items.has(number); number++) list.push(items.get(number) as Variable);
  return list.length > 0 ? list : undefined;
}

function isIdentity({ rows, columns, rowPointers, columnIndices, values }: CsrMatrix): boolean {
  return (
    rows === columns &&
    values.length === rows &&
    values.every((value, at) => value === 1 && columnIndices[at] === at && rowPointers[at] === at)
  );
}

async function holdsOtherI(container: Container): Promise<boolean> {
  const variable = findVariable(container, "I");
  if (variable?.kind !== "matrix") return false;
  await requireClaimsWithinLimit(container, [variable]);
  const stored = await variable.read();
  if (stored.kind === "cell" || stored.kind === "other" || stored.shape.length > 2) return false;
  return !isIdentity(toCsr(requireMatrix(stored, variable.label), variable.label));
}

async function readAndPose(container: Container, draft: ParsedEquation, options: TriangleOptions): Promise<Problem> {
  const triangles = new Triangles(options);
  const find = variableFinder(container, draft);
  const holds = (name: string): boolean => find(name) !== undefined;
  const equation = parseEquation(draft.text, holds);
  const unknown = unknownOf(equation, holds);
  const isI = ({ name, item }: Name): boolean => name === "I" && item === undefined;
  const sources = equation.names
    .filter((node) => node.name !== unknown && !isI(node))
    .map((node) => {
      const variable = find(node.name);
      if (node.item === undefined ? variable !== undefined : variable?.kind === "cell")
        return { node, variable: variable as Variable, inCell: node.item !== undefined };
      const list = node.item === undefined ? undefined : numberedList(container, node.name);
      if (variable === undefined && list === undefined)
        throw new Mistake(node, `there is no ${node.name}`, "name or shape");
      return { node, variable: requireItem(node, list), inCell: false };
    });
  const needed = [...new Set(sources.map(({ variable }) => variable))];
  await requireClaimsWithinLimit(container, needed);
  const values = new Map<Variable, Stored>();
  for (const variable of needed) values.set(variable, await variable.read());

  const converted = new Map<Stored, CsrMatrix>();
  const matrices = new Map<Name, CsrMatrix>();
  for (const { node, variable, inCell } of sources) {
    const whole = values.get(variable) as Stored;
    const value = inCell ? requireItem(node, whole.kind === "cell" ? whole.items : undefined) : whole;
    if (value.kind === "cell" || value.kind === "other") {
      const what =
        value.kind === "cell" ? `a cell array, whose items are written like ${node.name}{1}` : value.description;
      throw new Mistake(node, `a real matrix is needed here, and this is ${what}`, "name or shape");
    }
    const suffix = node.item === undefined ? "" : `{${node.item + 1}}`;
    const label = variable.label + (inCell ? suffix : "");
    const stored = requireMatrix(value, label);
    if (converted.size === 0) await readVersion(container, stored);
    const matrix = converted.get(value) ?? triangles.toCsr(stored, node.name + suffix, label);
    converted.set(value, matrix);
    matrices.set(node, matrix);
  }
  triangles.report(container.path);
  if (equation.names.some(isI) && (await holdsOtherI(container))) {
    warningHandler(options)(`I in the equation is the identity, and not the matrix I that ${container.path} holds`);
  }
  return pose(equation, unknown, (node) => matrices.get(node) as CsrMatrix);
}

/** Reads the matrices that `text` names. A mistake in the text itself is found before the file is opened. */
export function readEquation(path: string, text: string, options: TriangleOptions): Promise<Problem> {
  const draft = requireSyntax(text);
  return withContainer(path, "problem", async (container) => {
    const wanted = draft.names.map(({ name }) => name);
    try {
      return await readAndPose(await reaching(container, wanted), draft, options);
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      throw error.explain(text, error.kind === "name or shape" ? await describeHoldings(container) : undefined);
    }
  });
}
