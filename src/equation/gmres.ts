import type { Block } from "../parallel/block.js";
import type { Stream } from "../parallel/stream.js";
import type { Goal, KrylovRecord, System } from "./krylov.js";
import { clear, combine, copyOf, dot, dotInto, sumOf, sweepPlan } from "./operations.js";

/** A cycle keeps at least this many blocks, and more while they are small. */
const SHORTEST_CYCLE = 20;
const LONGEST_CYCLE = 150;
const BASIS_ENTRIES = 1 << 23;
/** A pivot this small beside the largest means that the Krylov space holds a null vector. */
const NULL_PIVOT = 1e-13;

/** The Hessenberg least-squares problem, kept triangular by Givens rotations. */
class LeastSquares {
  private readonly columns: number[][] = [];
  private readonly rotations: [cosine: number, sine: number][] = [];
  private readonly target: number[];
  private largest = 0;

  constructor(length: number) {
    this.target = [length];
  }

  get residual(): number {
    return Math.abs(this.target[this.columns.length]);
  }

  /** Returns false, and changes nothing, when the column depends on the earlier ones. */
  append(column: number[]): boolean {
    const last = this.columns.length;
    for (const [at, [cosine, sine]] of this.rotations.entries()) {
      [column[at], column[at + 1]] = [
        cosine * column[at] + sine * column[at + 1],
        cosine * column[at + 1] - sine * column[at],
      ];
    }
    const pivot = Math.hypot(column[last], column[last + 1]);
    this.largest = Math.max(this.largest, Math.hypot(...column));
    if (!(pivot > NULL_PIVOT * this.largest)) return false;
    const [cosine, sine] = [column[last] / pivot, column[last + 1] / pivot];
    this.rotations.push([cosine, sine]);
    this.columns.push([...column.slice(0, last), pivot]);
    this.target.splice(last, 1, cosine * this.target[last], -sine * this.target[last]);
    return true;
  }

  solve(): number[] {
    const weights = this.target.slice(0, this.columns.length);
    for (let at = weights.length - 1; at >= 0; at--) {
      weights[at] /= this.columns[at][at];
      for (let above = 0; above < at; above++) weights[above] -= this.columns[at][above] * weights[at];
    }
    return weights;
  }
}

/** Orthogonalises `w` against the basis, and returns the coefficients and then its remaining length. */
async function orthogonalise(stream: Stream, w: Block, basis: readonly Block[]): Promise<number[]> {
  const plan = sweepPlan(w, 2);
  using sums = stream.block(basis.length + 1, plan.pieces);
  for (const [at, x] of basis.entries()) {
    const partials = sums.rowRange(at, at + 1);
    dotInto(stream, partials, w, x);
    stream.add("subtractMultiple", { out: w, partials, x }, plan);
  }
  dotInto(stream, sums.rowRange(basis.length), w, w);
  const parts = await stream.read(sums);
  const column = Array.from({ length: sums.rows }, (_, at) =>
    sumOf(parts.subarray(at * plan.pieces, (at + 1) * plan.pieces)),
  );
  column[basis.length] = Math.sqrt(column[basis.length]);
  return column;
}

/** Up to `steps` steps from the residual `r` of norm `length`. Adds to `x`, and returns the residual norm reached. */
async function cycle(
  stream: Stream,
  system: System,
  { x, r, length, steps, enough }: { x: Block; r: Block; length: number; steps: number; enough: number },
  record: KrylovRecord,
): Promise<number> {
  using scratch = stream.block(r.rows, r.columns);
  const basis = [stream.block(r.rows, r.columns)];
  try {
    const problem = new LeastSquares(length);
    combine(stream, basis[0], 1 / length, r, 0);
    for (let step = 0; step < steps && problem.residual > enough; step++) {
      const w = stream.block(r.rows, r.columns);
      basis.push(w);
      system.apply(w, system.approximation.solve(scratch, basis[step]));
      const column = await orthogonalise(stream, w, basis.slice(0, -1));
      const remaining = column[step + 1];
      record.steps++;
      if (!problem.append(column)) {
        record.metNull = true;
        break;
      }
      if (remaining > 0) combine(stream, w, 1 / remaining, w, 0);
    }
    const weights = problem.solve();
    if (weights.length === 0 || !weights.every(Number.isFinite)) return length;
    for (const [at, weight] of weights.entries()) combine(stream, basis[0], weight, basis[at], at > 0 ? 1 : 0);
    combine(stream, x, 1, system.approximation.solve(scratch, basis[0]), 1);
    return problem.residual;
  } finally {
    for (const block of basis) block[Symbol.dispose]();
  }
}

/** Improves `solution`, whose residual is `rhs`, by restarted GMRES, preconditioned on the right (Saad and Schultz, 1986). */
export async function gmres(
  stream: Stream,
  system: System,
  solution: Block,
  rhs: Block,
  goal: Goal,
  record: KrylovRecord,
): Promise<void> {
  using x = stream.block(rhs.rows, rhs.columns);
  using r = copyOf(stream, rhs);
  clear(stream, x);
  let length = Math.sqrt(await dot(stream, r, r));
  const enough = goal.tolerance * (goal.reference ? Math.sqrt(sumOf(await stream.read(goal.reference))) : length);
  const steps = Math.min(rhs.size, LONGEST_CYCLE, Math.max(SHORTEST_CYCLE, Math.floor(BASIS_ENTRIES / rhs.size)));
  for (let taken = 0; length > enough && taken < goal.mostSteps; taken += steps) {
    const reached = await cycle(stream, system, { x, r, length, steps, enough }, record);
    if (reached <= enough || reached > 0.95 * length) break;
    system.apply(r, x);
    combine(stream, r, 1, rhs, -1);
    length = Math.sqrt(await dot(stream, r, r));
  }
  combine(stream, solution, 1, x, 1);
}
