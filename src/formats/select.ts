import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import { atMostOne, type Container, findVariable, missing, type Variable } from "./container.js";

/** Other names for the parts of a problem. `K` and `G` may each list several, as in `"A:M"`. */
export interface ProblemNames {
  readonly K?: string;
  readonly G?: string;
  readonly f?: string;
  readonly g?: string;
}

export interface Selection {
  /** One term each, or a cell array of terms. */
  readonly K: readonly Variable[];
  readonly G: readonly Variable[];
  readonly f: Variable;
  readonly g: Variable;
}

/** 10 for `K10`, `K010` and `K_10`. */
function termNumber(name: string, stem: string): number | undefined {
  const suffix = name.startsWith(stem) ? /^_?(\d+)$/.exec(name.slice(stem.length)) : null;
  return suffix === null ? undefined : Number(suffix[1]);
}

export function numbered(container: Container, stem: string): Map<number, Variable> {
  const terms = new Map<number, Variable>();
  for (const variable of container.variables) {
    const number = termNumber(variable.name, stem);
    if (number === undefined) continue;
    const twin = terms.get(number);
    if (twin !== undefined) atMostOne([twin, variable], `term ${number}`);
    terms.set(number, variable);
  }
  return terms;
}

/** The variables of one side in order, and the number of the first if they are numbered. */
function selectTerms(container: Container, stem: string, advice = ""): { variables: Variable[]; first?: number } {
  if (stem.includes(":")) return { variables: stem.split(":").map((name) => selectOne(container, name.trim())) };
  const whole = findVariable(container, stem);
  if (whole?.kind === "cell") return { variables: [whole] };
  const terms = numbered(container, stem);
  if (terms.size === 0) {
    if (whole !== undefined) return { variables: [whole] };
    throw missing(container, container.isFolder ? `${stem}0` : stem, `, nor any numbered like ${stem}1${advice}`);
  }
  requireWithinLimit("terms", terms.size, `${container.path}: the number of terms`);
  const first = terms.has(0) ? 0 : 1;
  const variables = Array.from({ length: terms.size }, (_, at) => {
    const variable = terms.get(first + at);
    if (variable === undefined) throw missing(container, `${stem}${first + at}`, ", though it has later terms");
    return variable;
  });
  if (whole?.kind === "matrix") atMostOne([whole, variables[0]], `the first term of ${stem}`);
  return { variables, first };
}

export function selectOne(container: Container, name: string): Variable {
  const variable = findVariable(container, name);
  if (variable === undefined) throw missing(container, name);
  return variable;
}

/** Reads `k0.mtx` as `K0` and `F.mtx` as `f`, but only where no file has the name as it is spelt. */
function withFoldedCase(container: Container, names: Required<ProblemNames>): Container {
  const isTerm = (name: string, stem: string): boolean => termNumber(name, stem) !== undefined;
  const held = container.variables.map(({ name }) => name);
  const stems = [names.K, names.G].filter((stem) => !held.some((name) => name === stem || isTerm(name, stem)));
  const hasNumberedG = held.some((name) => isTerm(name.toLowerCase(), names.G.toLowerCase()));
  const vectors = [names.f, names.g].filter((vector) => !held.includes(vector) && (hasNumberedG || vector !== "g"));
  const spelt = everyName(names);
  const listed = spelt.filter((name) => !held.includes(name) && !["K", "G", names.f, names.g].includes(name));
  const variables = container.variables.map((variable) => {
    const lower = variable.name.toLowerCase();
    const stem = stems.find((candidate) => isTerm(lower, candidate.toLowerCase()));
    const singles = spelt.includes(variable.name) ? vectors : [...vectors, ...listed];
    const single = singles.find((candidate) => candidate.toLowerCase() === lower);
    return { ...variable, name: stem === undefined ? (single ?? variable.name) : stem + lower.slice(stem.length) };
  });
  return { ...container, variables };
}

/** With lists such as `A:M` taken apart, and the usual name for each part that has no other. */
export function everyName(names: ProblemNames): string[] {
  return Object.values(completeNames(names)).flatMap((list) => list.split(":").map((name) => name.trim()));
}

function completeNames(names: ProblemNames): Required<ProblemNames> {
  if (typeof names !== "object" || names === null) throw new InputError("names must be an object with K, G, f or g");
  const complete = { K: "K", G: "G", f: "f", g: "g" };
  for (const [part, name] of Object.entries(names)) {
    if (!Object.hasOwn(complete, part)) throw new InputError(`names.${part} is unknown; the parts are K, G, f and g`);
    if (name === undefined) continue;
    if (typeof name !== "string" || name === "") throw new InputError(`names.${part} must be a name`);
    complete[part as keyof ProblemNames] = name;
  }
  return complete;
}

/** Finds `K` and `f` alone, for a problem whose other side is built. */
export function selectLeftSide(source: Container, givenNames: ProblemNames): Pick<Selection, "K" | "f"> {
  const names = completeNames(givenNames);
  if (givenNames.G ?? givenNames.g) throw new InputError("A chaos builds G and g itself, so name only K and f");
  const container = source.isFolder ? withFoldedCase(source, names) : source;
  return { K: selectTerms(container, names.K).variables, f: selectOne(container, names.f) };
}

/** Finds the variables that make up a problem, and refuses to choose where there is a choice. */
export function selectProblem(source: Container, givenNames: ProblemNames): Selection {
  const names = completeNames(givenNames);
  const container = source.isFolder ? withFoldedCase(source, names) : source;
  const K = selectTerms(container, names.K, "; for matrices of other names, write the equation (--equation)");
  const G = selectTerms(container, names.G, "; with only K and f, a chaos can be built (--chaos and --degree)");
  if (K.first !== undefined && G.first !== undefined && K.first !== G.first) {
    const absent = K.first === 0 ? `${names.G}0` : `${names.K}0`;
    throw missing(container, absent, ", though the other side is numbered from 0");
  }
  if (K.first !== undefined && G.first !== undefined && K.variables.length !== G.variables.length) {
    const [stem, fewer, more] = K.variables.length < G.variables.length ? [names.K, K, G] : [names.G, G, K];
    const count = fewer.variables.length;
    throw missing(container, `${stem}${K.first + count}`, ` to go with ${more.variables[count].label}`);
  }
  return { K: K.variables, G: G.variables, f: selectOne(container, names.f), g: selectOne(container, names.g) };
}
