import { portableMagnitudes } from "../../kernels/magnitudes.js";
import { matrixOf } from "../../kernels/matrix.js";
import type { CsrMatrix } from "../../linalg/csr.js";
import { inRowSlices, type PacedLoops } from "./sides.js";

const UNSCALED = { rows: new Float64Array(0), columns: new Float64Array(0) };

/** Three magnitudes for each node. */
class NodeSums {
  readonly sums: Float64Array;
  readonly diagonal: Float64Array;
  /** Without the diagonal. */
  readonly rowSums: Float64Array;
  readonly columnSums: Float64Array;

  constructor(
    protected readonly pacer: PacedLoops,
    readonly size: number,
  ) {
    this.sums = new Float64Array(3 * size);
    [this.diagonal, this.rowSums, this.columnSums] = [0, 1, 2].map((at) =>
      this.sums.subarray(at * size, (at + 1) * size),
    );
  }
}

/** The magnitudes in a square matrix, which need not have been validated or sorted. */
export class Profile extends NodeSums {
  /** The harmonic mean of the sums of the nonempty rows, which a few huge entries do not move; 0 if there are none. */
  typical = 0;
  /** The least of those sums. */
  least = 0;
  filledRows = 0;
  isDiagonal = true;
  /** Whether it has entries on both sides of its diagonal, as a matrix on a mesh has. */
  couplesBothWays = false;
  /** Whether the pointers and indices are in range and all is finite. If not, nothing else here means anything. */
  valid = true;

  /** Measures `matrix`, with its rows and columns multiplied by `scales`. */
  async measure(
    matrix: CsrMatrix,
    { rows, columns }: Record<"rows" | "columns", Float64Array> = UNSCALED,
  ): Promise<this> {
    const { rowPointers, columnIndices, values } = matrix;
    const isTyped =
      rowPointers instanceof Int32Array && columnIndices instanceof Int32Array && values instanceof Float64Array;
    const loops = isTyped ? this.pacer.loops.preparation : portableMagnitudes;
    const totals = Float64Array.of(0, 0, 0, 0, Number.POSITIVE_INFINITY);
    this.columnSums.fill(0);
    this.valid = rowPointers[0] === 0;
    await inRowSlices(this.pacer, matrix, (from, to) => {
      this.valid &&= loops.sumMagnitudes(matrix, this.sums, totals, from, to, rows, columns);
    });
    this.isDiagonal = totals[0] + totals[1] === 0;
    this.couplesBothWays = totals[0] > 0 && totals[1] > 0;
    this.filledRows = totals[2];
    this.typical = totals[2] > 0 ? totals[2] / totals[3] : 0;
    this.least = totals[4];
    return this;
  }
}

/** The magnitudes of several terms' matrices, each weighted by the typical size of its partner on the other side. */
export class WeightedSum extends NodeSums {
  /** The sums are relative to the first term, whose own size may be out of range. */
  private logUnit: number | undefined;

  /** Returns the weight. */
  add(own: Profile, partner: Profile): number {
    if (!(own.typical > 0 && partner.typical > 0)) return 0;
    const logSize = Math.log2(own.typical) + Math.log2(partner.typical);
    this.logUnit ??= logSize;
    const weight = 2 ** Math.max(-300, Math.min(300, logSize - this.logUnit)) / own.typical;
    this.pacer.loops.kernels.axpby(matrixOf(3, this.size, this.sums), weight, matrixOf(3, this.size, own.sums), 1);
    return weight;
  }
}
