import type { NdArray } from "ndarray";
import { isNumberList, refusePromise, showValue } from "../../linalg/array-check.js";
import { type CsrMatrix, csrFromDense } from "../../linalg/csr.js";
import { checkedCsrCopy } from "../../linalg/csr-check.js";
import { denseShape, toDenseMatrix } from "../../linalg/dense-matrix.js";
import type { Problem } from "../../solver/types.js";
import { InputError } from "../../support/errors.js";
import { describeShape } from "../container.js";
import { listHoldings } from "../names.js";
import { explainingMistakes, Mistake } from "./mistake.js";
import { type Name, parseEquation } from "./parse.js";
import { pose, requireItem, unknownOf } from "./pose.js";

/** Sparse, an `ndarray`, a list of rows, one column, or a number. */
export type MatrixLike = CsrMatrix | NdArray | readonly ArrayLike<number>[] | ArrayLike<number> | number;

/** `N{2}` is the second of a list `N`, and `sys.A` is the `A` of an object `sys`. */
export interface Matrices {
  readonly [name: string]: MatrixLike | readonly MatrixLike[] | Matrices;
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;
const isSparse = (value: unknown): value is CsrMatrix => isObject(value) && "rowPointers" in value;
const isStruct = (value: unknown): value is Matrices =>
  isObject(value) && !isSparse(value) && !isNumberList(value) && !("stride" in value || value instanceof Promise);

/** As opposed to a list of rows. */
const isListOfMatrices = (value: unknown): value is unknown[] =>
  Array.isArray(value) && isObject(value[0]) && (!isNumberList(value[0]) || isObject(value[0][0]));

function lookUp(matrices: Matrices, name: string): unknown {
  if (Object.hasOwn(matrices, name)) return matrices[name];
  return name
    .split(".")
    .reduce<unknown>(
      (outer, field) => (isStruct(outer) && Object.hasOwn(outer, field) ? outer[field] : undefined),
      matrices,
    );
}

function asCsr(value: unknown, name: string): CsrMatrix {
  refusePromise(value, name);
  if (isSparse(value)) return checkedCsrCopy(value, name);
  return csrFromDense(toDenseMatrix(typeof value === "number" ? [value] : (value as NdArray), name), name);
}

function describe(value: unknown): string {
  if (isSparse(value)) return describeShape([value.rows, value.columns]);
  if (typeof value === "number") return "a number";
  if (isListOfMatrices(value)) return `a list of ${value.length}`;
  try {
    return describeShape(denseShape(value, ""));
  } catch {
    return showValue(value);
  }
}

function described(matrices: Matrices, prefix = ""): [string, string][] {
  return Object.entries(matrices).flatMap(([name, value]): [string, string][] =>
    isStruct(value) && prefix === "" ? described(value, `${name}.`) : [[prefix + name, describe(value)]],
  );
}

/** The problem that an equation such as `"A*X + X*A' + B*B' = 0"` poses. The text is parsed, never run as code. */
export function problemFrom(text: string, matrices: Matrices): Problem {
  refusePromise(matrices, "The object of matrices");
  if (!isStruct(matrices)) {
    throw new InputError(`The matrices must be an object such as { A, B }, not ${showValue(matrices)}`);
  }
  const holds = (name: string): boolean => lookUp(matrices, name) !== undefined;
  const converted = new Map<unknown, CsrMatrix>();
  const matrixFor = (node: Name): CsrMatrix => {
    const whole = lookUp(matrices, node.name);
    if (whole === undefined) throw new Mistake(node, `there is no ${node.name}`, "name or shape");
    const value = node.item === undefined ? whole : requireItem(node, Array.isArray(whole) ? whole : undefined);
    if (isStruct(value) || isListOfMatrices(value) || !(isObject(value) || typeof value === "number"))
      throw new Mistake(node, `a real matrix is needed here, and this is ${describe(value)}`, "name or shape");
    const matrix = converted.get(value) ?? asCsr(value, text.slice(node.from, node.to));
    converted.set(value, matrix);
    return matrix;
  };
  return explainingMistakes(
    text,
    () => {
      const equation = parseEquation(text, holds);
      return pose(equation, unknownOf(equation, holds), matrixFor);
    },
    () => `The matrices are ${listHoldings(described(matrices))}`,
  );
}
