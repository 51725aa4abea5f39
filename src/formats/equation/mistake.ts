import { InputError, LimitError } from "../../support/errors.js";

/** Characters of the equation's text, from `from` up to `to`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** A long text is shown only this far to each side of the place. */
const CONTEXT = 60;

/** Something wrong at one place. `explain` turns it into the error that the user sees. */
export class Mistake extends Error {
  constructor(
    readonly span: Span,
    message: string,
    readonly kind: "text" | "name or shape" | "limit" = "text",
  ) {
    super(message);
  }

  /** The message, then the text with a mark under the place, then `holdings` where a name or a shape is wrong. */
  explain(text: string, holdings?: string): InputError {
    const { from } = this.span;
    const to = Math.min(this.span.to, from + CONTEXT);
    const oneLine = (part: string): string => part.replace(/\s/g, " ").replace(/\p{C}/gu, "?");
    const before = (from > CONTEXT ? "…" : "") + oneLine(text.slice(Math.max(0, from - CONTEXT), from));
    const rest = oneLine(text.slice(from, to + CONTEXT)) + (text.length > to + CONTEXT ? "…" : "");
    const mark = " ".repeat(before.length) + "^".repeat(Math.max(1, to - from));
    const lines = [`In the equation, ${this.message}:`, `  ${before}${rest}`, `  ${mark}`];
    if (holdings !== undefined && this.kind === "name or shape") lines.push(holdings);
    return new (this.kind === "limit" ? LimitError : InputError)(lines.join("\n"));
  }
}

/** Runs `work`, and words a mistake that it finds. */
export function explainingMistakes<Result>(text: string, work: () => Result, holdings?: () => string): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof Mistake ? error.explain(text, holdings?.()) : error;
  }
}
