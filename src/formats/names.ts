// The names by which a user may call what a file holds, beyond those of its top level.
import { LIMITS } from "../support/limits.js";
import type { Container, Variable } from "./container.js";

const LISTED = 40;

/** Each struct that `isOpened` picks is followed by its fields. */
async function withFields(
  variables: readonly Variable[],
  isOpened: (struct: Variable) => boolean,
  depth = 1,
): Promise<Variable[]> {
  const all: Variable[] = [];
  for (const variable of variables) {
    all.push(variable);
    if (variable.fields === undefined || depth > LIMITS.nesting || !isOpened(variable)) continue;
    all.push(...(await withFields(await variable.fields(), isOpened, depth + 1)));
  }
  return all;
}

/** `sys.` for a MAT-file of one struct, `sys`; `rod.` for a folder whose only model is `rod.A`, `rod.B` and so on. */
function solePrefix({ isFolder, variables }: Container): string | undefined {
  if (!isFolder) return variables.length === 1 && variables[0].kind === "struct" ? `${variables[0].name}.` : undefined;
  const prefixes = variables.flatMap(({ name }) => /^.*\./.exec(name) ?? []);
  return new Set(prefixes.map((prefix) => prefix.toLowerCase())).size === 1 ? prefixes[0] : undefined;
}

/**
 * Adds the fields of the structs that `wanted` reaches into, such as `sys.A`. Where there is only one struct or
 * model, it adds their short names too, such as `A`.
 */
export async function reaching(container: Container, wanted: readonly string[]): Promise<Container> {
  const prefix = solePrefix(container);
  const paths = prefix === undefined ? wanted : wanted.flatMap((name) => [name, prefix + name]);
  const variables = await withFields(container.variables, ({ name }) => paths.some((to) => to.startsWith(`${name}.`)));
  if (prefix === undefined) return { ...container, variables };
  const held = new Set(variables.map(({ name }) => name));
  const short = variables
    .filter(({ name }) => name.toLowerCase().startsWith(prefix.toLowerCase()))
    .map((variable) => ({ ...variable, name: variable.name.slice(prefix.length) }))
    .filter(({ name }) => !held.has(name));
  return { ...container, variables: [...variables, ...short] };
}

/** Such as "A (48 × 48), sys.B (48 × 2), title (text)", of the first few. */
export function listHoldings(described: readonly (readonly [name: string, description: string])[]): string {
  const shown = described.slice(0, LISTED).map(([name, what]) => `${name} (${what})`.replace(/\p{C}/gu, "?"));
  return (shown.join(", ") || "no matrices") + (described.length > LISTED ? ", ..." : "");
}

/** A sentence with the names and shapes in a file, fields of structs included. */
export async function describeHoldings({ path, variables }: Container): Promise<string> {
  let opened = 0;
  const all = await withFields(variables, () => opened++ < LISTED).catch(() => variables);
  const described: [string, string][] = [];
  for (const [at, variable] of all.entries()) {
    if (described.length > LISTED) break;
    if (variable.kind === "struct" && all[at + 1]?.name.startsWith(`${variable.name}.`)) continue;
    const describe = async (): Promise<string> => variable.describe();
    described.push([variable.name, await describe().catch(() => "unreadable")]);
  }
  return `${path} holds ${listHoldings(described)}`;
}
