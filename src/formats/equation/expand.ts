// Multiplies an equation out into terms `weight · left X right` and constant terms, and checks its shapes.
import type { CsrMatrix } from "../../linalg/csr.js";
import { type Constant, Evaluator, given, identity, product, Size, transpose } from "./constants.js";
import { Mistake, type Span } from "./mistake.js";
import type { Name, ParsedEquation, Syntax } from "./parse.js";

export interface Term {
  readonly weight: number;
  readonly left: Constant;
  readonly right: Constant;
  /** Whether it has the unknown's transpose, which another transpose may still undo. */
  readonly transposed: boolean;
  /** Where its unknown stands. */
  readonly span: Span;
}

export interface ConstantTerm {
  readonly weight: number;
  readonly constant: Constant;
  readonly span: Span;
}

export interface Expansion {
  readonly rows: Size;
  readonly columns: Size;
  readonly terms: readonly Term[];
  readonly constants: readonly ConstantTerm[];
}

/** As in MATLAB, whatever is 1 × 1 is a number and scales any matrix. */
type Value = number | Expansion;

const shapeOf = (value: Value): string =>
  typeof value === "number" ? "a number" : `${value.rows.value ?? "?"} × ${value.columns.value ?? "?"}`;

function weighted(value: Value, factor: number): Value {
  if (typeof value === "number") return factor * value;
  const scale = <Part extends { weight: number }>(part: Part): Part => ({ ...part, weight: factor * part.weight });
  return { ...value, terms: value.terms.map(scale), constants: value.constants.map(scale) };
}

function known(constant: Constant, span: Span, weight = 1): Expansion {
  return { rows: constant.rows, columns: constant.columns, terms: [], constants: [{ weight, constant, span }] };
}

/** The constant terms as one, so that a product of sums does not multiply their number. */
function gathered({ rows, columns, constants }: Expansion): { weight: number; constant: Constant } {
  if (constants.length === 1) return constants[0];
  const [terms, weights] = [constants.map(({ constant }) => constant), constants.map(({ weight }) => weight)];
  return { weight: 1, constant: { kind: "sum", rows, columns, terms, weights } };
}

function transposed({ rows, columns, terms, constants }: Expansion): Expansion {
  return {
    rows: columns,
    columns: rows,
    terms: terms.map((term) => ({
      ...term,
      left: transpose(term.right),
      right: transpose(term.left),
      transposed: !term.transposed,
    })),
    constants: constants.map((part) => ({ ...part, constant: transpose(part.constant) })),
  };
}

/** At most one of the two has the unknown. */
function multiplied(first: Expansion, second: Expansion, span: Span): Expansion {
  const [a, b] = [gathered(first), gathered(second)];
  const terms = [
    ...first.terms.map((t) => ({ ...t, weight: t.weight * b.weight, right: product([t.right, b.constant]) })),
    ...second.terms.map((t) => ({ ...t, weight: t.weight * a.weight, left: product([a.constant, t.left]) })),
  ];
  const hasConstant = first.constants.length > 0 && second.constants.length > 0;
  const constant = { weight: a.weight * b.weight, constant: product([a.constant, b.constant]), span };
  return { rows: first.rows, columns: second.columns, terms, constants: hasConstant ? [constant] : [] };
}

function numberIfOneByOne(value: Expansion): Value {
  if (value.terms.length > 0 || value.rows.value !== 1 || value.columns.value !== 1) return value;
  const { weight, constant } = gathered(value);
  return weight * (new Evaluator().form(constant).values[0] ?? 0);
}

class Expander {
  readonly rows = new Size();
  readonly columns = new Size();

  constructor(
    private readonly text: string,
    private readonly unknown: string,
    private readonly matrixFor: (name: Name) => CsrMatrix,
  ) {}

  value(node: Syntax): Value {
    switch (node.kind) {
      case "number":
        return node.value;
      case "name":
        return this.named(node);
      case "negated":
        return weighted(this.value(node.operand), -1);
      case "transposed": {
        const value = this.value(node.operand);
        return typeof value === "number" ? value : transposed(value);
      }
      case "inverted": {
        const value = this.value(node.operand);
        if (typeof value !== "number") throw new Mistake(node, "only a number can divide, and this is a matrix");
        if (value === 0) throw new Mistake(node, "this divides by zero");
        return 1 / value;
      }
      case "product":
        return this.product(node.operands);
      case "sum":
        return this.sum(node.operands.map((operand) => [operand, this.value(operand)]));
    }
  }

  sum(parts: readonly (readonly [Span, Value])[]): Value {
    const [firstSpan, first] = parts.find(([, value]) => typeof value !== "number") ?? parts[0];
    if (typeof first === "number") return parts.reduce((sum, [, value]) => sum + (value as number), 0);
    // A number can only be added to what is 1 × 1, so the matrices settle the shape first.
    const isNumber = ([, value]: readonly [Span, Value]): number => Number(typeof value === "number");
    const addends = parts
      .filter(([, value]) => value !== 0)
      .sort((a, b) => isNumber(a) - isNumber(b))
      .map(([span, value]) => {
        const addend = typeof value === "number" ? known(identity(new Size(1)), span, value) : value;
        const shapes = `${this.quote(span)} is ${shapeOf(value)}, but ${this.quote(firstSpan)} is ${shapeOf(first)}`;
        if (addend.rows.equate(first.rows) && addend.columns.equate(first.columns)) return addend;
        const advice = typeof value === "number" ? "; a multiple of the identity is written like 2*I" : "";
        throw new Mistake(span, shapes + advice, "name or shape");
      });
    const terms = addends.flatMap((addend) => addend.terms);
    return numberIfOneByOne({ ...first, terms, constants: addends.flatMap((addend) => addend.constants) });
  }

  private named(node: Name): Value {
    if (node.name === "I" && node.item === undefined) return known(identity(), node);
    if (node.name !== this.unknown) return numberIfOneByOne(known(given(this.matrixFor(node)), node));
    if (node.item !== undefined) throw new Mistake(node, "the unknown is one matrix, not a list");
    const { rows, columns } = this;
    const term = { weight: 1, left: identity(rows), right: identity(columns), transposed: false, span: node };
    return { rows, columns, terms: [term], constants: [] };
  }

  private product(operands: readonly Syntax[]): Value {
    let soFar: Value = 1;
    for (const [at, operand] of operands.entries()) {
      const next = this.value(operand);
      if (typeof soFar === "number") soFar = weighted(next, soFar);
      else if (typeof next === "number") soFar = weighted(soFar, next);
      else {
        if (soFar.terms.length > 0 && next.terms.length > 0) {
          throw new Mistake(next.terms[0].span, "a term has the unknown twice, and only linear equations are solved");
        }
        const { from } = operands[0];
        if (!soFar.columns.equate(next.rows)) {
          const before = `${this.quote({ from, to: operands[at - 1].to })}, which is ${shapeOf(soFar)}`;
          const message = `${this.quote(operand)} is ${shapeOf(next)}, so it cannot follow ${before}`;
          throw new Mistake(operand, message, "name or shape");
        }
        soFar = numberIfOneByOne(multiplied(soFar, next, { from, to: operand.to }));
      }
    }
    return soFar;
  }

  private quote({ from, to }: Span): string {
    const text = this.text.slice(from, to).replace(/\s+/g, " ");
    return text.length > 40 ? `${text.slice(0, 39)}…` : text;
  }
}

/** All terms, moved to the side of the first one that has the unknown. */
export function expand(
  { text, sides }: ParsedEquation,
  unknown: string,
  matrixFor: (name: Name) => CsrMatrix,
): Expansion {
  const expander = new Expander(text, unknown, matrixFor);
  const parts = sides.map((side) => [side, expander.value(side)] as const);
  const [[, left]] = parts;
  if (typeof left === "number" || left.terms.length === 0) parts.reverse();
  // The unknown occurs, so the sum is no number.
  const whole = expander.sum([parts[0], [parts[1][0], weighted(parts[1][1], -1)]]) as Expansion;
  const flipped = whole.terms.every((term) => term.transposed) ? transposed(whole) : whole;
  for (const { transposed, span, left, right } of flipped.terms) {
    if (transposed)
      throw new Mistake(span, `${unknown} is transposed here, and terms must have the form K*${unknown}*G`);
    if (left.rows.equate(left.columns) && right.rows.equate(right.columns)) continue;
    const [side, { rows, columns }] = left.rows.value === left.columns.value ? ["after", right] : ["before", left];
    const message = `what stands ${side} ${unknown} is ${rows.value} × ${columns.value}, but it must be square`;
    throw new Mistake(span, message, "name or shape");
  }
  return flipped;
}
