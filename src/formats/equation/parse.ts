// equation = sum "=" sum
// sum      = product { ("+" | "-") product }
// product  = factor { ("*" | "@" | "/") factor }
// factor   = { "+" | "-" } (number | name | "(" sum ")") { "'" | ".'" | ".T" }
import { showValue } from "../../linalg/array-check.js";
import { InputError } from "../../support/errors.js";
import { LIMITS, requireWithinLimit } from "../../support/limits.js";
import { explainingMistakes, Mistake, type Span } from "./mistake.js";

export interface Name extends Span {
  readonly kind: "name";
  /** Such as `A` or `sys.A`. */
  readonly name: string;
  /** The place in a list, from 0: 1 for both `N{2}` and `N[1]`. */
  readonly item?: number;
}

export type Syntax =
  | Name
  | (Span & { readonly kind: "number"; readonly value: number })
  | (Span & { readonly kind: "transposed" | "negated" | "inverted"; readonly operand: Syntax })
  | (Span & { readonly kind: "sum" | "product"; readonly operands: readonly Syntax[] });

export interface ParsedEquation {
  readonly text: string;
  readonly sides: readonly [Syntax, Syntax];
  /** In the order of the text, with repeats. */
  readonly names: readonly Name[];
}

const NUMBER = /(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?/y;
const WORD = /[\p{L}_][\p{L}\d_]*/uy;
const FIELD = /\.[\p{L}_][\p{L}\d_]*/uy;
const ITEM = /\{\s*\d+\s*\}|\[\s*\d+\s*\]/y;
// Text pasted from a paper or a word processor has curly primes and a long minus.
const TRANSPOSE = /\.?['’′]|\.T(?![\p{L}\d_])/uy;
const SIGN = /[-+−]/y;
/** MATLAB continues a line with three dots. */
const SPACE = /(\s|\.\.\.)*/y;

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/^\.\s*[*/^]/, "products are of matrices, never entry by entry"],
  [/^(\^|\*\*)/, "there are no powers: write A' or A.T for a transpose, and A*A for a square"],
  [/^\\/, "there are no inverses: multiply the equation through by that matrix"],
  [/^[{[]/, "an item of a list is written N{1}, counting from 1, or N[0], counting from 0"],
  [/^=/, "there is more than one ="],
  [/^\)/, "this bracket closes none"],
  [/^[\p{L}\d_(]/u, "an operator is missing before this: a product needs * or @"],
];

class Parser {
  private at = 0;
  private depth = 0;
  private readonly names: Name[] = [];

  constructor(
    private readonly text: string,
    private readonly holds: (name: string) => boolean,
  ) {}

  equation(): ParsedEquation {
    const left = this.sum();
    if (!this.take(/==?/y)) this.refuse('the = is missing: end with "= 0", or with the right-hand side');
    const right = this.sum();
    this.take(/;/y);
    if (this.next() < this.text.length) this.refuse("");
    return { text: this.text, sides: [left, right], names: this.names };
  }

  /** Where the next token starts. */
  private next(): number {
    SPACE.lastIndex = this.at;
    return this.at + (SPACE.exec(this.text)?.[0].length ?? 0);
  }

  private peek(pattern: RegExp, from = this.next()): string | undefined {
    pattern.lastIndex = from;
    return pattern.exec(this.text)?.[0];
  }

  private take(pattern: RegExp): string | undefined {
    const token = this.peek(pattern);
    if (token !== undefined) this.at = this.next() + token.length;
    return token;
  }

  /** Refuses what follows an operand. `atEnd` is the message if nothing does. */
  private refuse(atEnd: string): never {
    const from = this.next();
    const rest = this.text.slice(from, from + 8);
    const advice = ADVICE.find(([pattern]) => pattern.test(rest))?.[1] ?? "this character has no meaning";
    throw new Mistake({ from, to: from + 1 }, rest === "" ? atEnd : advice);
  }

  private sum(): Syntax {
    const operands = [this.product()];
    // The sign is left to the term's first factor.
    while (this.peek(SIGN)) operands.push(this.product());
    return joined("sum", operands);
  }

  private product(): Syntax {
    const operands = [this.factor()];
    for (;;) {
      const operator = this.take(/\*(?!\*)|[@/]/y);
      if (operator === undefined) return joined("product", operands);
      const operand = this.factor();
      operands.push(operator === "/" ? { kind: "inverted", operand, from: operand.from, to: operand.to } : operand);
    }
  }

  private factor(): Syntax {
    const start = this.next();
    let negated = false;
    for (let sign = this.take(SIGN); sign; sign = this.take(SIGN)) negated = negated !== (sign !== "+");
    const from = this.next();
    let operand = this.primary();
    let transposed = false;
    while (this.take(TRANSPOSE)) transposed = !transposed;
    if (transposed) operand = { kind: "transposed", operand, from, to: this.at };
    return negated ? { kind: "negated", operand, from: start, to: this.at } : operand;
  }

  private primary(): Syntax {
    const from = this.next();
    const digits = this.take(NUMBER);
    if (digits !== undefined) {
      const number = { kind: "number", value: Number(digits.replace(/d/i, "e")), from, to: this.at } as const;
      if (!Number.isFinite(number.value)) throw new Mistake(number, "this number is too large for double precision");
      return number;
    }
    const word = this.take(WORD);
    if (word !== undefined) return this.name(word, from);
    const span = { from, to: from + 1 };
    if (!this.take(/\(/y)) throw new Mistake(span, "a name, a number or an opening bracket is needed here");
    if (++this.depth > LIMITS.nesting) {
      throw new Mistake(span, `brackets are nested past the limit of ${LIMITS.nesting}`, "limit");
    }
    const inner = this.sum();
    if (!this.take(/\)/y)) {
      if (this.peek(/=|$/y) !== undefined) throw new Mistake(span, "this bracket is never closed");
      this.refuse("");
    }
    this.depth--;
    return inner.kind === "name" ? inner : { ...inner, from, to: this.at };
  }

  private name(word: string, from: number): Name {
    let name = word;
    for (let field = this.peek(FIELD, this.at); field !== undefined; field = this.peek(FIELD, this.at)) {
      if (field === ".T" && !this.holds(name + field)) break;
      name += field;
      this.at += field.length;
    }
    if (this.text[this.at] === "(") {
      const message = `there are no functions or subscripts; for a product, write ${name}*(…)`;
      throw new Mistake({ from, to: this.at + 1 }, message);
    }
    const index = this.take(ITEM);
    const item = index === undefined ? undefined : Number(index.slice(1, -1)) - (index.startsWith("{") ? 1 : 0);
    const node: Name = { kind: "name", name, item, from, to: this.at };
    if (item === -1) throw new Mistake(node, `braces count from 1: the first item is ${name}{1}, or ${name}[0]`);
    this.names.push(node);
    return node;
  }
}

function joined(kind: "sum" | "product", operands: readonly Syntax[]): Syntax {
  if (operands.length === 1) return operands[0];
  return { kind, operands, from: operands[0].from, to: operands[operands.length - 1].to };
}

/** `sys.T` is a transpose unless `holds` says that there is a matrix of that name. */
export function parseEquation(text: string, holds: (name: string) => boolean): ParsedEquation {
  if (typeof text !== "string") {
    throw new InputError(`The equation must be text, such as "A*X + X*A' + B*B' = 0", not ${showValue(text)}`);
  }
  requireWithinLimit("equationLength", text.length, "The length of the equation");
  return new Parser(text, holds).equation();
}

/** Parses the text before any matrix is known, so each `.T` counts as a field. */
export function requireSyntax(text: string): ParsedEquation {
  return explainingMistakes(text, () => parseEquation(text, () => true));
}
