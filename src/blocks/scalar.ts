import type { Stream } from "../runtime/stream.js";

type Operation = "+" | "*" | "/" | "^" | ">" | "abs" | "where";

/** A constant, the sum of some consecutive registers, or an operation on two others. */
export type Expression = number | readonly ["sum", number, number] | readonly [Operation, unknown, unknown];

export function evaluate(expression: Expression, registers: Float64Array): number {
  if (typeof expression === "number") return expression;
  if (expression[0] === "sum") {
    let sum = 0;
    for (let at = 0; at < expression[2]; at++) sum += registers[expression[1] + at];
    return sum;
  }
  const a = evaluate(expression[1] as Expression, registers);
  const b = evaluate(expression[2] as Expression, registers);
  switch (expression[0]) {
    case "+":
      return a + b;
    case "*":
      return a * b;
    case "/":
      return a / b;
    case "^":
      return b === 0.5 ? Math.sqrt(a) : a ** b;
    case ">":
      return Number(a > b);
    case "abs":
      return Math.abs(a);
    case "where":
      return b === 0 ? 0 : a;
  }
}

export const scalarTasks = {
  assign({ registers, values }: { registers: Float64Array; values: [number, Expression][] }): void {
    for (const [register, expression] of values) registers[register] = evaluate(expression, registers);
  },
};

export type Amount = Scalar | number;

/** What a task is given for `amount`. */
export function expressionOf(amount: Amount): Expression {
  if (typeof amount === "number") return amount;
  amount.stream.registers.requireFresh(amount.serial);
  return amount.expression;
}

/**
 * A number that the workers compute, so that the main thread need not wait for it. It is a formula: one made from a
 * `Variable` follows that variable's changes.
 */
export class Scalar {
  constructor(
    readonly stream: Stream,
    readonly expression: Expression,
    /** That of its oldest register. */
    readonly serial: number = Number.POSITIVE_INFINITY,
  ) {}

  /** The sum of what `count` pieces will leave in the registers from `first` on. */
  static ofPieces(stream: Stream, count: number): { sum: Scalar; first: number } {
    const { first, serial } = stream.registers.take(count);
    return { sum: new Scalar(stream, ["sum", first, count], serial), first };
  }

  /** As of the last flush. */
  get value(): number {
    return evaluate(expressionOf(this), this.stream.registers.values);
  }

  async read(): Promise<number> {
    await this.stream.flush();
    return this.value;
  }

  plus(other: Amount): Scalar {
    return this.with("+", other);
  }

  times(other: Amount): Scalar {
    return this.with("*", other);
  }

  over(other: Amount): Scalar {
    return this.with("/", other);
  }

  power(exponent: number): Scalar {
    return this.with("^", exponent);
  }

  abs(): Scalar {
    return this.with("abs", 0);
  }

  negated(): Scalar {
    return this.times(-1);
  }

  /** 1 or 0. */
  exceeds(other: Amount): Scalar {
    return this.with(">", other);
  }

  /** Zero where `condition` is, even if this is not a number there. */
  where(condition: Scalar): Scalar {
    return this.with("where", condition);
  }

  private with(operation: Operation, other: Amount): Scalar {
    const serial = typeof other === "number" ? this.serial : Math.min(this.serial, other.serial);
    return new Scalar(this.stream, [operation, this.expression, expressionOf(other)], serial);
  }
}

export class Variable extends Scalar {
  private constructor(
    stream: Stream,
    private readonly register: number,
    serial?: number,
  ) {
    super(stream, ["sum", register, 1], serial);
  }

  /** For the length of one Krylov solve or so. */
  static of(stream: Stream, value: Amount): Variable {
    const { first, serial } = stream.registers.take(1);
    const variable = new Variable(stream, first, serial);
    variable.set(value);
    return variable;
  }

  /** One that starts at zero and lasts as long as the stream. */
  static lasting(stream: Stream): Variable {
    const register = stream.registers.takeLasting();
    stream.registers.values[register] = 0;
    return new Variable(stream, register);
  }

  /** Assignments that follow each other share one step. */
  set(value: Amount): void {
    const { stream } = this;
    const assignment = [this.register, expressionOf(value)] as const;
    const last = stream.lastArguments(scalarTasks.assign);
    if (last) (last.values as unknown[]).push(assignment);
    else
      stream.add(scalarTasks.assign, { registers: stream.registers.list, values: [assignment] }, { phase: "vectors" });
  }

  add(amount: Amount): void {
    this.set(this.plus(amount));
  }

  /** Has the workers repeat what `body` does while this is not zero. `body` is called once, and cannot wait. */
  repeatWhileSet(body: () => void): void {
    this.stream.repeatWhile(this.stream.registers.list.asColumn(this.register), body);
    this.stream.registers.requireFresh(this.serial);
  }
}
