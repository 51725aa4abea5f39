import type { DenseInput } from "../operator/right-hand-side.js";
import type { Pacer } from "../support/pacing.js";
import { scramble } from "../support/random.js";

/**
 * The seed of a warm start's random numbers. The factors may have been built from those of `seed` itself, and would
 * look better than they are to the same probes. They cannot have been built from a hash of their own bits.
 */
export async function seedForStart(pacer: Pacer, seed: number, factors: readonly DenseInput[]): Promise<number> {
  if (factors[0].columns === 0) return seed;
  const hashes = Int32Array.of(seed, Math.floor(seed / 2 ** 32));
  for (const { data } of factors) {
    const words = new Int32Array(data.buffer, data.byteOffset, 2 * data.length);
    await pacer.inSlices(data.length, 2, (from, to) => {
      let [low, high] = hashes;
      for (let at = from; at < to; at++) {
        low = scramble(low ^ words[2 * at]) + high;
        high = scramble(high ^ words[2 * at + 1]) ^ low;
      }
      hashes.set([low, high]);
    });
  }
  return (hashes[0] >>> 0) + (hashes[1] >>> 12) * 2 ** 32;
}
