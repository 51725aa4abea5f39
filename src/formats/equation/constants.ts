// The known matrices of an equation. They stay unevaluated until it is clear whether one is a coefficient, which is
// formed, or a constant term such as B*B', which must never be.
import { type CsrMatrix, identityCsr, transposeCsr } from "../../linalg/csr.js";
import { multiplyCsr } from "../../linalg/csr-product.js";
import { weightedSum } from "../../sparse/csr-sum.js";
import { crossApproximation } from "./compress.js";

/** A number of rows or columns. Those of `X` and `I` follow from the sizes that they are made to equal. */
export class Size {
  private equal: Size | undefined;

  constructor(private readonly known?: number) {}

  get value(): number | undefined {
    return this.root().known;
  }

  /** False if the two are known to differ. */
  equate(other: Size): boolean {
    const [mine, theirs] = [this.root(), other.root()];
    if (mine.known !== undefined && theirs.known !== undefined) return mine.known === theirs.known;
    if (mine.known !== undefined) theirs.equal = mine;
    else if (mine !== theirs) mine.equal = theirs;
    return true;
  }

  private root(): Size {
    let root: Size = this;
    while (root.equal) root = root.equal;
    if (root !== this) this.equal = root;
    return root;
  }
}

export type Constant = { readonly rows: Size; readonly columns: Size } & (
  | { readonly kind: "identity" }
  | { readonly kind: "given"; readonly matrix: CsrMatrix; readonly transposed: boolean }
  | { readonly kind: "product"; readonly factors: readonly Constant[] }
  | { readonly kind: "sum"; readonly terms: readonly Constant[]; readonly weights: readonly number[] }
);

/** `left rightᵀ`. */
export interface Pair {
  readonly left: CsrMatrix;
  readonly right: CsrMatrix;
  readonly weight: number;
}

export function given(matrix: CsrMatrix): Constant {
  return { kind: "given", matrix, transposed: false, rows: new Size(matrix.rows), columns: new Size(matrix.columns) };
}

export function identity(size = new Size()): Constant {
  return { kind: "identity", rows: size, columns: size };
}

/** Of at least one factor. */
export function product(chain: readonly Constant[]): Constant {
  const factors = chain.flatMap((factor) => {
    if (factor.kind === "identity") return [];
    return factor.kind === "product" ? factor.factors : [factor];
  });
  if (factors.length < 2) return factors[0] ?? chain[0];
  return { kind: "product", factors, rows: factors[0].rows, columns: factors[factors.length - 1].columns };
}

export function transpose(constant: Constant): Constant {
  const shape = { rows: constant.columns, columns: constant.rows };
  switch (constant.kind) {
    case "identity":
      return constant;
    case "given":
      return { ...constant, ...shape, transposed: !constant.transposed };
    case "product":
      return { ...constant, ...shape, factors: constant.factors.map(transpose).reverse() };
    case "sum":
      return { ...constant, ...shape, terms: constant.terms.map(transpose) };
  }
}

/** A size that nothing fixes belongs to an equation of numbers. */
export const countOf = (size: Size): number => size.value ?? 1;

export function scaled(matrix: CsrMatrix, weight: number): CsrMatrix {
  return weight === 1 ? matrix : { ...matrix, values: matrix.values.map((value) => weight * value) };
}

/** The fewest columns of an `f` and `g` that the constant's own structure offers; infinity if it offers none. */
function widthOf(constant: Constant): number {
  if (constant.kind === "sum") return constant.terms.reduce((sum, term) => sum + widthOf(term), 0);
  return constant.kind === "product" ? narrowest(constant.factors).width : Number.POSITIVE_INFINITY;
}

/** Where a product is narrowest: `inside` factor `at`, or just before it. Of equal places, the last. */
function narrowest(factors: readonly Constant[]): { width: number; at: number; inside: boolean } {
  return factors
    .flatMap((factor, at) => [
      { width: at > 0 ? countOf(factor.rows) : Number.POSITIVE_INFINITY, at, inside: false },
      { width: widthOf(factor), at, inside: true },
    ])
    .reduce((best, next) => (next.width <= best.width ? next : best));
}

/** Evaluates constants. Each transpose and identity is made once, so that terms share it. */
export class Evaluator {
  private readonly transposes = new Map<CsrMatrix, CsrMatrix>();
  private readonly identities = new Map<number, CsrMatrix>();

  form(constant: Constant): CsrMatrix {
    switch (constant.kind) {
      case "identity":
        return remembered(this.identities, countOf(constant.rows), identityCsr);
      case "given":
        return constant.transposed ? remembered(this.transposes, constant.matrix, transposeCsr) : constant.matrix;
      case "product":
        return this.apply(constant.factors.slice(0, -1), this.form(constant.factors[constant.factors.length - 1]));
      case "sum":
        return weightedSum(
          constant.terms.map((term) => this.form(term)),
          constant.weights,
        );
    }
  }

  /** Pairs that add up to the constant. Only what is not a narrow product already is formed and compressed. */
  pairs(constant: Constant): Pair[] {
    if (constant.kind === "sum") {
      return constant.terms.flatMap((term, at) =>
        this.pairs(term).map((pair) => ({ ...pair, weight: pair.weight * constant.weights[at] })),
      );
    }
    const fullRank = Math.min(countOf(constant.rows), countOf(constant.columns));
    if (constant.kind !== "product" || widthOf(constant) > fullRank) {
      return [{ ...crossApproximation(this.form(constant)), weight: 1 }];
    }
    const { factors } = constant;
    const { at, inside } = narrowest(factors);
    const before = factors.slice(0, at);
    const after = factors.slice(inside ? at + 1 : at).map(transpose);
    after.reverse();
    if (!inside) return [{ left: this.form(product(before)), right: this.form(product(after)), weight: 1 }];
    return this.pairs(factors[at]).map(({ left, right, weight }) => ({
      left: this.apply(before, left),
      right: this.apply(after, right),
      weight,
    }));
  }

  /** The product of `factors` and `block`, taken from the right, so that a narrow block keeps every step narrow. */
  private apply(factors: readonly Constant[], block: CsrMatrix): CsrMatrix {
    return factors.reduceRight((right, factor) => {
      if (factor.kind === "product") return this.apply(factor.factors, right);
      if (factor.kind !== "sum") return multiplyCsr(this.form(factor), right);
      return weightedSum(
        factor.terms.map((term) => this.apply([term], right)),
        factor.weights,
      );
    }, block);
  }
}

function remembered<Key, Value>(known: Map<Key, Value>, key: Key, make: (key: Key) => Value): Value {
  const value = known.get(key) ?? make(key);
  known.set(key, value);
  return value;
}
