import type { Workspace } from "../blocks/workspace.js";
import { KrylovLog } from "../krylov/krylov.js";
import { analyseEquation, type Equation, type EquationInput } from "../operator/equation.js";
import { SIDES, type SideName } from "../operator/side.js";
import type { SparseSolver } from "../sparse/choose-inverse.js";
import { InputError } from "../support/errors.js";
import type { Enrichment, SidePreconditioner } from "./preconditioner.js";
import * as registry from "./registry.js";

type Entry = (typeof registry)[keyof typeof registry];

/** An equation that half-steps can be taken on. */
export interface PreparedEquation extends Equation {
  readonly preconditioner: Record<SideName, SidePreconditioner> & {
    readonly name: Entry["name"];
    readonly enrichment?: Enrichment;
  };
  readonly krylov: KrylovLog;
}

export interface Choices {
  readonly preconditioner: Entry["name"] | "auto";
  readonly precision: "mixed" | "double";
  readonly sparseSolver?: SparseSolver | "auto";
}

function choose(equation: Equation, name: Choices["preconditioner"]): Entry {
  const usable = Object.values(registry).filter((entry) => entry.applies(equation));
  const named = usable.filter((entry) => name === "auto" || entry.name === name);
  if (named.length > 0) return named.reduce((best, next) => (next.cost(equation) < best.cost(equation) ? next : best));
  const names = usable.map((entry) => entry.name).join(", ");
  throw new InputError(`The preconditioner ${name} does not apply to this equation; these do: ${names}`);
}

export async function prepareEquation(
  space: Workspace,
  input: EquationInput,
  choices: Choices,
): Promise<PreparedEquation> {
  const found = await analyseEquation(space, input, choices.sparseSolver);
  const entry = choose(found, choices.preconditioner);
  const allowsSingle = found.allowsSingle && choices.precision === "mixed" && entry.acceptsSingle === true;
  const equation = { ...found, allowsSingle };
  const [left, right] = SIDES.map((side) => entry.setUp(equation, side));
  const enrichment = entry.enrich?.(equation);
  equation.freeMatrices();
  if (allowsSingle) for (const side of SIDES) equation[side].addSinglePrecision();
  const krylov = new KrylovLog(space, equation.leading.singular ? 0 : Number.EPSILON * equation.condition);
  return { ...equation, preconditioner: { name: entry.name, left, right, enrichment }, krylov };
}
