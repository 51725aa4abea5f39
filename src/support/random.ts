/** Maps 32-bit words one to one, so that each bit of the result depends on all of them (Appleby's constants). */
export function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** A seeded xoshiro128** stream: the same numbers on every machine. */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private d: number;

  /** Different lists of keys give unrelated streams. */
  constructor(...keys: readonly number[]) {
    let hash = 0x2545f491;
    const stir = (word: number): number => {
      hash = Math.imul((hash ^ word) + 0x9e3779b9, 0x85ebca6b);
      hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
      hash ^= hash >>> 16;
      return hash;
    };
    for (const key of keys) {
      stir(key | 0);
      stir(Math.floor(key / 2 ** 32));
    }
    this.a = stir(1);
    this.b = stir(2);
    this.c = stir(3);
    this.d = stir(4) | 1;
  }

  /** Uniform on the open interval (0, 1). */
  uniform(): number {
    return (this.word() + 0.5) / 2 ** 32;
  }

  /** A whole number below `2 ** 32`. */
  word(): number {
    const scaled = Math.imul(this.b, 5);
    const word = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = this.b << 9;
    this.c ^= this.a;
    this.d ^= this.b;
    this.b ^= this.c;
    this.a ^= this.d;
    this.c ^= shifted;
    this.d = (this.d << 11) | (this.d >>> 21);
    return word >>> 0;
  }

  /** Fills `target` with standard normal numbers, by the polar method. */
  fillGaussian(target: Float64Array): Float64Array {
    for (let at = 0; at < target.length; ) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const radius = x * x + y * y;
      if (radius >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(radius)) / radius);
      target[at++] = x * scale;
      if (at < target.length) target[at++] = y * scale;
    }
    return target;
  }
}
