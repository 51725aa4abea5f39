// Finds the fronts of a symmetric pattern. Columns are named by their steps in the given order.
import { type AssemblyTree, FRONT, PANEL_PIVOTS } from "./layout.js";

type Ordered = Omit<AssemblyTree, "boundaries">;

/** A front saved is worth this many stored zeros, and more for each slot that it would have passed to its parent. */
const WASTE_PER_FRONT = 48;
const WASTE_PER_BOUNDARY_SLOT = 2;
const STORED_PER_WASTED = 32;

/** The elimination tree (Liu, 1986). */
function findParents({ pointers, indices, order, steps }: Ordered): Int32Array {
  const parents = new Int32Array(order.length).fill(-1);
  const shortcuts = parents.slice();
  for (let step = 0; step < order.length; step++) {
    for (let at = pointers[order[step]]; at < pointers[order[step] + 1]; at++) {
      for (let node = steps[indices[at]], next: number; node >= 0 && node < step; node = next) {
        next = shortcuts[node];
        shortcuts[node] = step;
        if (next < 0) parents[node] = step;
      }
    }
  }
  return parents;
}

function postorderOf(parents: Int32Array): Int32Array {
  const size = parents.length;
  const [sizes, ends, postorder] = [new Int32Array(size).fill(1), new Int32Array(size + 1), new Int32Array(size)];
  for (let step = 0; step < size; step++) if (parents[step] >= 0) sizes[parents[step]] += sizes[step];
  ends[size] = size;
  for (let step = size - 1; step >= 0; step--) {
    const parent = parents[step] < 0 ? size : parents[step];
    ends[step] = ends[parent] - 1;
    postorder[ends[step]] = step;
    ends[parent] -= sizes[step];
  }
  return postorder;
}

/**
 * The entries below the diagonal in each column of the factor, without listing them (Gilbert, Ng and Peyton, 1994).
 * A row of the factor is a union of paths up the tree: each counts 1 where it starts, and -1 where it meets another.
 */
function countColumns({ pointers, indices, order, steps }: Ordered, parents: Int32Array): Int32Array {
  const counts = new Int32Array(order.length);
  const latest = new Int32Array(order.length).fill(-1);
  const sets = counts.map((_, step) => step);
  for (const column of postorderOf(parents)) {
    for (let at = pointers[order[column]]; at < pointers[order[column] + 1]; at++) {
      const row = steps[indices[at]];
      if (row <= column) continue;
      let meeting = latest[row];
      latest[row] = column;
      counts[column]++;
      if (meeting < 0) continue;
      for (; sets[meeting] !== meeting; meeting = sets[meeting]) sets[meeting] = sets[sets[meeting]];
      counts[meeting]--;
    }
    if (latest[column] >= 0) counts[column]--;
    if (parents[column] >= 0) sets[column] = parents[column];
  }
  for (let step = 0; step < order.length; step++) if (parents[step] >= 0) counts[parents[step]] += counts[step];
  return counts;
}

/** For each column, the last column of its front; and for that one, the number of pivots. */
interface Groups {
  readonly tops: Int32Array;
  readonly pivots: Int32Array;
}

/** First joins columns of one pattern, then fronts whose union stores few zeros (Ashcraft and Grimes, 1989). */
function mergeColumns(parents: Int32Array, counts: Int32Array): Groups {
  const size = parents.length;
  const [tops, pivots, waste] = [parents.map((_, step) => step), new Int32Array(size).fill(1), new Float64Array(size)];
  const flatten = (): void => {
    for (let step = size - 1; step >= 0; step--) tops[step] = tops[tops[step]];
  };
  for (let step = 0; step < size; step++) {
    const parent = parents[step];
    if (parent < 0 || pivots[parent] > 1 || counts[step] - 1 !== counts[parent]) continue;
    tops[step] = parent;
    pivots[parent] += pivots[step];
  }
  flatten();
  for (let step = 0; step < size; step++) {
    if (tops[step] !== step || parents[step] < 0) continue;
    const top = tops[parents[step]];
    const [own, above, all] = [pivots[step], pivots[top], pivots[step] + pivots[top]];
    const square = Math.min(own, PANEL_PIVOTS) * Math.min(above, PANEL_PIVOTS);
    const wasted = waste[step] + waste[top] + own * (above + counts[top] - counts[step]) + square;
    const stored = all * (all / 2 + counts[top]);
    if (wasted > WASTE_PER_FRONT + WASTE_PER_BOUNDARY_SLOT * counts[step] + stored / STORED_PER_WASTED) continue;
    tops[step] = top;
    pivots[top] = all;
    waste[top] = wasted;
  }
  flatten();
  return { tops, pivots };
}

/** Puts each front's largest subtree first, which keeps the fewest fronts waiting. Returns the number of each top. */
function numberFronts(fronts: Int32Array, parents: Int32Array, counts: Int32Array, { tops, pivots }: Groups): number[] {
  const size = parents.length;
  const [members, largest] = [new Int32Array(size + 1).fill(1), new Int32Array(size + 1).fill(-1)];
  const above = (step: number): number => (parents[step] < 0 ? size : tops[parents[step]]);
  for (let step = 0; step < size; step++) {
    if (tops[step] !== step) continue;
    const top = above(step);
    members[top] += members[step];
    if (top < size && (largest[top] < 0 || members[step] > members[largest[top]])) largest[top] = step;
  }
  const [numbers, ends] = [new Array<number>(size + 1).fill(-1), new Int32Array(size + 1)];
  ends[size] = members[size] - 1;
  for (let step = size - 1; step >= 0; step--) {
    if (tops[step] !== step) continue;
    const top = above(step);
    const parent = numbers[top];
    if (largest[top] !== step) ends[top] -= members[step];
    const first = largest[top] === step ? fronts[parent * FRONT.fields + FRONT.first] : ends[top];
    const depth = parent < 0 ? 0 : fronts[parent * FRONT.fields + FRONT.depth] + 1;
    numbers[step] = ends[step] = first + members[step] - 1;
    fronts.set([0, pivots[step], 0, counts[step], first, parent, depth], numbers[step] * FRONT.fields);
  }
  return numbers;
}

export function findFronts(cost: Float64Array, tree: Ordered): number {
  const { order, steps, fronts } = tree;
  const given = order.slice();
  for (const [step, row] of given.entries()) steps[row] = step;
  const parents = findParents(tree);
  const counts = countColumns(tree, parents);
  cost[0] = counts.reduce((sum, count) => sum + count + 1, 0);
  cost[1] = counts.reduce((sum, count) => sum + (count + 1) ** 2, 0);
  const groups = mergeColumns(parents, counts);
  const numbers = numberFronts(fronts, parents, counts, groups);
  const next: number[] = [];
  for (let at = 0, start = 0, boundary = 0; start < order.length; at += FRONT.fields) {
    next.push(start);
    fronts[at + FRONT.start] = start;
    fronts[at + FRONT.boundary] = boundary;
    start += fronts[at + FRONT.pivots];
    boundary += fronts[at + FRONT.boundaryLength];
  }
  for (const [step, row] of given.entries()) {
    steps[row] = next[numbers[groups.tops[step]]]++;
    order[steps[row]] = row;
  }
  return next.length;
}

/** A row lies on the boundary of every front on the way from one of its entries up to its own. */
export function listBoundaries({ pointers, indices, order, steps, fronts, boundaries }: AssemblyTree): void {
  const next = new Int32Array(fronts.length / FRONT.fields).map((_, at) => fronts[at * FRONT.fields + FRONT.boundary]);
  const [frontOf, reachedBy] = [new Int32Array(order.length), next.map(() => -1)];
  for (let front = 0; front < next.length; front++) {
    const start = fronts[front * FRONT.fields + FRONT.start];
    frontOf.fill(front, start, start + fronts[front * FRONT.fields + FRONT.pivots]);
  }
  for (let row = 0; row < order.length; row++) {
    for (let at = pointers[order[row]]; at < pointers[order[row] + 1]; at++) {
      let front = frontOf[steps[indices[at]]];
      for (; front < frontOf[row] && reachedBy[front] !== row; front = fronts[front * FRONT.fields + FRONT.parent]) {
        reachedBy[front] = row;
        boundaries[next[front]++] = row;
      }
    }
  }
}
