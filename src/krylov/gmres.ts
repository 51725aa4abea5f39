import { type Block, Blocks } from "../blocks/block.js";
import type { KrylovLog, LinearSystem, Stop } from "./krylov.js";

/** A cycle keeps at least this many blocks, and more while they are small. */
const SHORTEST_CYCLE = 20;
const LONGEST_CYCLE = 150;
const BASIS_ENTRIES = 1 << 23;
/** A pivot this small beside the largest means that the Krylov space holds a null vector. */
const NULL_PIVOT = 1e-13;

/** Restarted GMRES, preconditioned on the right (Saad and Schultz, 1986). Improves `solution`, whose residual is `b`. */
export async function gmres(system: LinearSystem, solution: Block, b: Block, stop: Stop): Promise<void> {
  using x = b.like().clear();
  using r = b.copy();
  const squared = r.dot(r);
  let beta = Math.sqrt(await squared.read());
  const goal = Math.sqrt(stop.goal(squared).value);
  const restart = Math.min(b.size, LONGEST_CYCLE, Math.max(SHORTEST_CYCLE, Math.floor(BASIS_ENTRIES / b.size)));
  for (let taken = 0; beta > goal && taken < stop.maxIterations && !stop.log.isSpent; taken += restart) {
    const reached = await cycle(system, x, r, { beta, restart, goal }, stop.log);
    if (reached <= goal || reached > 0.95 * beta) break;
    system.apply(r, x);
    beta = await r.scaleAndAdd(-1, b).norm().read();
  }
  solution.addScaled(1, x);
}

/** Up to `restart` Arnoldi steps from the residual `r` of norm `beta`. Adds to `x`, and returns the norm reached. */
async function cycle(
  { apply, precondition }: LinearSystem,
  x: Block,
  r: Block,
  { beta, restart, goal }: { beta: number; restart: number; goal: number },
  log: KrylovLog,
): Promise<number> {
  using z = r.like();
  const v = [r.like().axpby(1 / beta, r, 0)];
  using _basis = new Blocks(v);
  const hessenberg = new LeastSquares(beta);
  let preconditioned = z;
  for (let j = 0; j < restart && hessenberg.residual > goal; j++) {
    const w = r.like();
    v.push(w);
    preconditioned = precondition(z, v[j]);
    apply(w, preconditioned);
    const h = v.slice(0, -1).map((earlier) => {
      const projection = w.dot(earlier);
      w.addScaled(projection.negated(), earlier);
      return projection;
    });
    log.iterations.add(1);
    const length = await w.norm().read();
    if (!hessenberg.append([...h.map(({ value }) => value), length])) {
      log.nullDirections.add(1);
      break;
    }
    if (length > 0) w.scale(1 / length);
  }
  const y = hessenberg.solve();
  if (y.length === 0 || !y.every(Number.isFinite)) return beta;
  // A direct solve as the preconditioner takes one step, and is too dear to repeat.
  if (v.length === 2) x.addScaled(y[0], preconditioned);
  else {
    for (const [j, weight] of y.entries()) v[0].axpby(weight, v[j], j > 0 ? 1 : 0);
    x.addScaled(1, precondition(z, v[0]));
  }
  return hessenberg.residual;
}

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
