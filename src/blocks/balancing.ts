// Sorts the pairs of a product `V W^T` from Gram matrices alone. A list of one factor stands for `V V^T`.
import { type Kernels, type Matrix, TRANSPOSE_A, UPPER_RESULT } from "../kernels/kernels.js";
import { turnAcrossCut } from "../linalg/cut.js";
import { balance, geometricMean, symmetricCopy } from "../linalg/gram.js";
import { copyOf, identity, type Plain, part, plain, productOf, transposeOf } from "../linalg/plain.js";
import type { Piece, WorkerContext } from "../runtime/task.js";
import { type Block, Blocks } from "./block.js";
import { inner } from "./products.js";

/** For each factor, the matrix to multiply it by. */
export interface Sorting extends Disposable {
  readonly rotations: readonly Block[];
  readonly values: Float64Array;
}

interface SortingArguments {
  grams: Matrix[];
  rotations: Matrix[];
  values: Matrix;
  level: number;
}

/** The column of the right side that goes with column `at` of the left, in the sum of `sortByImages`. */
function partnerOf(at: number, fixed: number, count: number): number {
  return at < fixed ? at : at < fixed + count ? at + count : at - count;
}

/** `‖R^T R‖_F / ‖R‖_F²` of that sum without its first `kept` pairs. */
function overlapOf(grams: readonly Plain[], fixed: number, count: number, kept: number, kernels: Kernels): number {
  const size = fixed + 2 * count;
  const places = [...Array(size).keys()].filter((at) => at < fixed || (at - fixed) % count >= kept);
  const [left, right] = [places, places.map((at) => partnerOf(at, fixed, count))].map((list, side) => {
    const [{ data }, picked] = [grams[side] ?? grams[0], plain(list.length, list.length)];
    for (let row = 0, at = 0; row < list.length; row++)
      for (const column of list) picked.data[at++] = data[list[row] * size + column];
    return picked;
  });
  const product = productOf(left, right, kernels);
  return Math.min(1, Math.sqrt(kernels.dot(product, transposeOf(product, kernels))) / kernels.dot(left, right) || 1);
}

/** Entry `j` is the norm of the sum in `sortByImages` without its first `j` pairs. */
function normsOfTails(grams: readonly Plain[], fixed: number, count: number): Float64Array {
  const [left, right] = [grams[0].data, grams[grams.length - 1].data];
  const size = fixed + 2 * count;
  const partner = (at: number): number => partnerOf(at, fixed, count);
  const included: number[] = [];
  let squares = 0;
  const include = (at: number): void => {
    included.push(at);
    for (const other of included)
      squares += (other === at ? 1 : 2) * left[at * size + other] * right[partner(at) * size + partner(other)];
  };
  const norms = new Float64Array(count + 1);
  for (let at = 0; at < fixed; at++) include(at);
  for (let pair = count; pair >= 0; pair--) {
    if (pair < count) for (const at of [fixed + pair, fixed + count + pair]) include(at);
    norms[pair] = Math.sqrt(Math.abs(squares));
  }
  return norms;
}

export const balancingTasks = {
  balanceGrams({ grams, rotations, values }: SortingArguments, _: Piece, worker: WorkerContext): void {
    const found = balance(
      grams.map((gram) => symmetricCopy(gram, worker)),
      worker,
    );
    for (const [at, factor] of found.factors.entries()) worker.kernels.axpby(rotations[at], 1, factor, 0);
    values.data.set(found.values, values.offset);
  },

  balanceImages({ grams, rotations, values, level }: SortingArguments, _: Piece, worker: WorkerContext): void {
    const { kernels } = worker;
    const [size, count] = [grams[0].rows, rotations[0].rows];
    const starts = [size - 2 * count, size - count];
    const square = (matrix: Matrix, from: number): Matrix => part(matrix, from, from + count, from, from + count);
    const whole = grams.map((gram) => symmetricCopy(gram, worker));
    const means = whole.map((gram) => {
      const [p, q] = starts.map((from) => copyOf(square(gram, from), kernels));
      return geometricMean(p, q, worker);
    });
    const rotated = balance(means, worker).factors.map((factor, at) => {
      kernels.axpby(rotations[at], 1, factor, 0);
      const both = identity(size);
      for (const from of starts) kernels.axpby(square(both, from), 1, factor, 0);
      return productOf(both, productOf(whole[at], both, kernels), kernels, TRANSPOSE_A);
    });
    let norms = normsOfTails(rotated, starts[0], count);
    const needed = (): number => norms.findIndex((norm, at) => norm <= level || at === count);
    let kept = needed();
    // With one factor, each pair that a better cut makes spare is given up.
    for (let most = kept + 1; grams.length === 1 && kept > 0 && kept < most; kept = needed()) {
      const [gram, rotation] = [copyOf(rotated[0], kernels), copyOf(rotations[0], kernels)];
      most = kept;
      turnAcrossCut(gram, rotation, kept - 1);
      const better = normsOfTails([gram], starts[0], count);
      if (!(better[kept - 1] < norms[kept - 1] && better[kept] <= level)) break;
      [rotated[0], norms] = [gram, better];
      kernels.axpby(rotations[0], 1, rotation, 0);
    }
    values.data.set([...norms, overlapOf(rotated, starts[0], count, kept, kernels)], values.offset);
  },
};

async function sort(
  task: typeof balancingTasks.balanceGrams,
  blocks: readonly Block[],
  count: number,
  valueCount: number,
  level = 0,
): Promise<Sorting> {
  const [first] = blocks;
  using grams = new Blocks(blocks.map((block) => inner(block, block, UPPER_RESULT, "trim")));
  using rotations = new Blocks(blocks.map(() => first.like(count, count)));
  using values = first.like(1, valueCount);
  const plan = { phase: "trim", flops: 20 * blocks.length * first.columns ** 3 } as const;
  first.stream.add(task, { grams: grams.list, rotations: rotations.list, values, level }, plan);
  const read = await values.read();
  const kept = new Blocks(rotations.list.map((block) => block.move()));
  return { rotations: kept.list, values: read, [Symbol.dispose]: () => kept[Symbol.dispose]() };
}

/** The values are the product's singular values. Each side of a sorted pair has the root of one as its length. */
export function sortBySize(factors: readonly Block[]): Promise<Sorting> {
  const count = factors[0].columns;
  return sort(balancingTasks.balanceGrams, factors, count, count);
}

/**
 * For `count` pairs in the sum `F G^T + (A V)(M W)^T + (E V)(B W)^T`, given as `[F, A V, E V]` and `[G, B W, M W]`.
 * Sorts them by what they add to it. Value `j` is the norm of the sum without the first `j` sorted pairs. The last value
 * is its overlap `‖R^T R‖_F / ‖R‖_F²` where that norm first falls to `level`.
 */
export function sortByImages(images: readonly Block[], count: number, level: number): Promise<Sorting> {
  return sort(balancingTasks.balanceImages, images, count, count + 2, level);
}
