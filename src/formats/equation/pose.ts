import type { CsrMatrix } from "../../linalg/csr.js";
import { denseMatrix } from "../../linalg/dense-matrix.js";
import type { DenseMatrix, Problem } from "../../solver/types.js";
import { LimitError } from "../../support/errors.js";
import { requireWithinLimit } from "../../support/limits.js";
import { countOf, Evaluator, scaled, transpose } from "./constants.js";
import { expand } from "./expand.js";
import { Mistake, type Span } from "./mistake.js";
import type { Name, ParsedEquation } from "./parse.js";

const UNKNOWNS = ["X", "U"];

/** `X` or `U`. Where the text has both, the one that is not among the matrices. */
export function unknownOf({ text, names }: ParsedEquation, holds: (name: string) => boolean): string {
  const written = UNKNOWNS.filter((unknown) => names.some(({ name }) => name === unknown));
  const candidates = written.length > 1 ? written.filter((name) => !holds(name)) : written;
  if (candidates.length === 1) return candidates[0];
  if (written.length > 1) {
    const second = names
      .filter(({ name }) => UNKNOWNS.includes(name))
      .find(({ name }, _, [first]) => name !== first.name);
    throw new Mistake(second as Name, "both X and U could be the unknown; use one of them", "name or shape");
  }
  const stranger = names.find(({ name }) => name !== "I" && !holds(name));
  throw new Mistake(stranger ?? { from: 0, to: text.length }, "there is no unknown: call it X or U");
}

/** The item that `node` takes from `list`, which is undefined if what it names is no list. */
export function requireItem<Item>(node: Name, list: readonly Item[] | undefined): Item {
  const item = list?.[node.item ?? 0];
  if (item !== undefined) return item;
  const fault = list === undefined ? "is no list or cell array" : `has only ${list.length} items`;
  throw new Mistake(node, `${node.name} ${fault}`, "name or shape");
}

/** Runs `evaluate`, and marks `span` if that is past a limit. */
function within<Result>(span: Span, evaluate: () => Result): Result {
  try {
    return evaluate();
  } catch (error) {
    throw error instanceof LimitError ? new Mistake(span, error.message, "limit") : error;
  }
}

function finite(matrix: CsrMatrix, span: Span): CsrMatrix {
  if (matrix.values.every(Number.isFinite)) return matrix;
  throw new Mistake(span, "this term is too large for double precision");
}

/** With no blocks, one column of zeros. */
function sideBySide(blocks: readonly CsrMatrix[], rows: number): DenseMatrix {
  const width = blocks.reduce((sum, { columns }) => sum + columns, 0) || 1;
  requireWithinLimit("entries", rows * width, "The entries of the equation's constant terms");
  const whole = denseMatrix(rows, width);
  let first = 0;
  for (const { columns, rowPointers, columnIndices, values } of blocks) {
    for (let row = 0; row < rows; row++) {
      for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
        whole.data[row * width + first + columnIndices[at]] = values[at];
      }
    }
    first += columns;
  }
  return whole;
}

/** The equation as `sum_i K_i U G_iᵀ = f gᵀ`, term for term. Numbers and signs go into `K_i` and `f`. */
export function pose(equation: ParsedEquation, unknown: string, matrixFor: (name: Name) => CsrMatrix): Problem {
  const { rows, columns, terms, constants } = expand(equation, unknown, matrixFor);
  const whole = { from: 0, to: equation.text.length };
  // Among numbers, constant terms may have cancelled.
  if (constants.length === 0 && countOf(rows) * countOf(columns) > 1)
    throw new Mistake(whole, `every term has ${unknown}, so ${unknown} = 0 solves it`);
  if ((rows.value ?? columns.value) === undefined && equation.names.some(({ name }) => name === "I")) {
    throw new Mistake(whole, `no matrix gives the size of ${unknown}`);
  }
  const evaluator = new Evaluator();
  const K = terms.map(({ weight, left, span }) =>
    within(span, () => finite(scaled(evaluator.form(left), weight), span)),
  );
  const G = terms.map(({ right, span }) => within(span, () => finite(evaluator.form(transpose(right)), span)));
  const pairs = constants.flatMap(({ weight, constant, span }) =>
    within(span, () => evaluator.pairs(constant)).map((pair) => ({
      f: finite(scaled(pair.left, -weight * pair.weight), span),
      g: finite(pair.right, span),
    })),
  );
  const [f, g] = [pairs.map((pair) => pair.f), pairs.map((pair) => pair.g)];
  return { K, G, f: sideBySide(f, countOf(rows)), g: sideBySide(g, countOf(columns)) };
}
