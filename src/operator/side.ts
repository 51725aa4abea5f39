import { Block, type Precision } from "../blocks/block.js";
import type { Span } from "../kernels/spans.js";
import { hasSparseRows, type SideMatrices } from "../kernels/terms/groups.js";
import type { Operand } from "../kernels/terms/loops.js";
import type { Addressed } from "../runtime/addresses.js";
import { nanosecondsFor, type Work } from "../runtime/partition.js";

export type SideName = "left" | "right";
export const SIDES: readonly SideName[] = ["left", "right"];

export function opposite(side: SideName): SideName {
  return side === "left" ? "right" : "left";
}

export interface SideParts {
  readonly terms: number;
  /** 1 when term 0 stands only for the preconditioner and is no part of the equation, else 0. */
  readonly firstTerm: number;
  readonly symmetric: boolean;
  readonly leadingIsIdentity: boolean;
  /** A bound on the norm of each term's matrix. */
  readonly termNorms: readonly number[];
  /** `f` or `g`. */
  readonly rhs: Block;
  /** For each class of terms, how much they can magnify a rounding error in each row of this side's factor. */
  readonly rowWeights: readonly Block[];
}

/** What a piece spends on each group before it does any arithmetic, times the factor by which it is to be outweighed. */
const NANOSECONDS_PER_GROUP = 15_000;

/** The matrices `M_i` of one side: the `K_i` or the `G_i`. Term 0 is the leading term. */
export class Side {
  readonly size: number;
  /** The nonempty rows and the entries of all terms together. */
  readonly height: number;
  readonly entries: number;
  /** Those of the rows that a screen may leave out. */
  readonly sparseRows: number;
  private readonly matrices: Record<Precision, Addressed<SideMatrices>>;
  private roundedRhs: Block | undefined;

  constructor(
    matrices: Addressed<SideMatrices>,
    readonly parts: SideParts,
  ) {
    const { groups } = matrices;
    this.size = parts.rhs.rows;
    this.height = groups.reduce((sum, { pointers, values }) => sum + (pointers.length - 1) * values.columns, 0);
    this.entries = groups.reduce((sum, { values }) => sum + values.rows * values.columns, 0);
    this.sparseRows = groups.filter(hasSparseRows).reduce((sum, { pointers }) => sum + pointers.length - 1, 0);
    this.matrices = { double: parts.rhs.stream.share(matrices), single: matrices };
  }

  /** Makes the copy that operations on single-precision blocks need. */
  addSinglePrecision(): void {
    const { stream } = this.parts.rhs;
    const groups = this.matrices.double.groups.map((group) => {
      const values = new Block(stream, group.values).copy("single");
      const symmetric = group.transposedValues === group.values;
      return {
        ...group,
        values,
        transposedValues: symmetric ? values : new Block(stream, group.transposedValues).copy("single"),
      };
    });
    this.matrices.single = stream.share({ ...this.matrices.double, groups });
  }

  matricesIn(precision: Precision): Addressed<SideMatrices> {
    return this.matrices[precision];
  }

  /** For the sparse products of columns that must not be rounded first. Undefined where there are none. */
  preciseOperand(x: Block | undefined): Addressed<Operand> | undefined {
    return x?.columns ? { side: this.matrices.double, x } : undefined;
  }

  /** `f` or `g`. The copy in single precision is made on first use. */
  rhsIn(precision: Precision): Block {
    if (precision === "double") return this.parts.rhs;
    this.roundedRhs ??= this.parts.rhs.copy("single");
    return this.roundedRhs;
  }

  get isOneGroup(): boolean {
    return this.matrices.double.groups.length === 1;
  }

  termsFrom(from: number): Span {
    return { from, to: this.parts.terms };
  }

  /** Sparse products on `narrow` columns, and dense ones between those and `other` columns. */
  work(narrow: number, other: number, { from, to }: Span): Work {
    const share = to / this.parts.terms;
    const [height, entries] = [Math.max(this.size, share * this.height) - from * this.size, share * this.entries];
    return {
      flops: 2 * (height * other + entries) * narrow,
      elements: entries + height * (narrow + 4) + this.size * other,
    };
  }

  /** Each piece packs every term's reduced matrix, which about a hundred rows per term repay. */
  maxRowPieces(work: Work): number {
    const byGroups = Math.max(4, nanosecondsFor(work) / (NANOSECONDS_PER_GROUP * this.matrices.double.groups.length));
    return Math.min(byGroups, this.height / (96 * this.parts.terms));
  }
}
