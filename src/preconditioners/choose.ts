import type { Workspace } from "../blocks/workspace.js";
import { KrylovLog } from "../krylov/krylov.js";
import { analyseEquation, type Equation, type EquationInput } from "../operator/equation.js";
import { SIDES, type SideName } from "../operator/side.js";
import type { SparseSolver } from "../sparse/choose-inverse.js";
import { InputError } from "../support/errors.js";
import type { Enrichment, SidePreconditioner } from "./preconditioner.js";
import * as registry from "./registry.js";

export type Entry = (typeof registry)[keyof typeof registry];

/** An entry of the registry, set up for one equation. */
export interface InUse extends Record<SideName, SidePreconditioner> {
  readonly entry: Entry;
  readonly name: Entry["name"];
  readonly enrichment?: Enrichment;
}

/** An equation that half-steps can be taken on. */
export interface PreparedEquation extends Equation {
  preconditioner: InUse;
  /** For one half-step, while another preconditioner is left to try. */
  iterationLimit: number;
  readonly choices: Choices;
  readonly krylov: KrylovLog;
}

export interface Choices {
  readonly preconditioner: Entry["name"] | "auto";
  readonly precision: "mixed" | "double";
  readonly sparseSolver?: SparseSolver | "auto";
  /** The method takes no pairs from an enrichment. */
  readonly halfStepsOnly?: boolean;
}

/** The entries that apply and that the caller allows, the cheapest first. There is at least one. */
export function candidatesFor(equation: Equation, { preconditioner, halfStepsOnly }: Choices): Entry[] {
  const usable = Object.values(registry).filter((entry) => entry.applies(equation));
  const named = usable.filter(({ name, onlyEnriches }) =>
    preconditioner === "auto" ? !(halfStepsOnly && onlyEnriches) : name === preconditioner,
  );
  if (named.length > 0) return named.sort((a, b) => a.cost(equation) - b.cost(equation));
  const names = usable.map(({ name }) => name).join(", ");
  throw new InputError(`The preconditioner ${preconditioner} does not apply to this equation; these do: ${names}`);
}

function setUp(equation: Equation, entry: Entry): InUse {
  equation.allowsSingle &&= entry.acceptsSingle === true;
  const [left, right] = SIDES.map((side) => entry.setUp(equation, side));
  return { entry, name: entry.name, left, right, enrichment: entry.enrich?.(equation) };
}

export function switchPreconditioner(equation: PreparedEquation, entry: Entry): void {
  for (const side of SIDES) equation.preconditioner[side][Symbol.dispose]?.();
  equation.preconditioner = setUp(equation, entry);
}

export async function prepareEquation(
  space: Workspace,
  input: EquationInput,
  choices: Choices,
): Promise<PreparedEquation> {
  const equation = await analyseEquation(space, input, choices.sparseSolver);
  equation.allowsSingle &&= choices.precision === "mixed";
  const preconditioner = setUp(equation, candidatesFor(equation, choices)[0]);
  equation.freeMatrices();
  if (equation.allowsSingle) for (const side of SIDES) equation[side].addSinglePrecision();
  const krylov = new KrylovLog(space, equation.leading.singular ? 0 : Number.EPSILON * equation.condition);
  return Object.assign(equation, { preconditioner, iterationLimit: Number.POSITIVE_INFINITY, choices, krylov });
}
