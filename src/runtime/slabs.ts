import type { Addon } from "../kernels/native.js";
import { LimitError } from "../support/errors.js";

/** Pages cost nothing until they are touched, and one roomy slab fragments less than many small ones. */
const USUAL_BYTES = 2 ** 29;
/** Node 20 cannot view more than 2^32 bytes as one array. */
const MAX_BYTES = 2 ** 32;
/** An idle slab keeps this much resident, which spares small solves their page faults. */
const WARM_BYTES = 2 ** 24;
export const CACHE_LINE = 64;

export interface Slab {
  readonly buffer: SharedArrayBuffer;
  /** The first byte on a cache line boundary. */
  readonly start: number;
}

/** Reuses slabs from solve to solve: short-lived SharedArrayBuffers are not collected in time (nodejs/node#34703). */
export class SlabStore {
  private readonly idle: Slab[] = [];

  constructor(private readonly addon: Addon | undefined) {}

  take(bytes: number): Slab {
    const needed = bytes + CACHE_LINE;
    const at = this.idle.findLastIndex(({ buffer }) => buffer.byteLength >= needed);
    if (at >= 0) return this.idle.splice(at, 1)[0];
    if (needed > MAX_BYTES) {
      throw new LimitError(`One block of ${Math.ceil(bytes / 1e6)} MB is needed, past the limit of 4294 MB`);
    }
    const buffer = allocate(Math.min(MAX_BYTES, Math.max(USUAL_BYTES, 8 * needed)), needed);
    const view = new Uint8Array(buffer);
    this.addon?.preferHugePages(view);
    return { buffer, start: this.addon?.bytesToCacheLine(view) ?? 0 };
  }

  /** Makes the first writes to a large new array cheaper. */
  prepare({ buffer, byteLength }: Float64Array): void {
    if (byteLength >= WARM_BYTES / 4) this.addon?.preferHugePages(new Uint8Array(buffer));
  }

  /** Returns a stretch's pages to the system. */
  discard({ buffer }: Slab, from: number, to: number): void {
    this.addon?.discardPages(new Uint8Array(buffer, from, to - from));
  }

  giveBack(slab: Slab, touchedBytes: number): void {
    if (touchedBytes > WARM_BYTES) this.discard(slab, WARM_BYTES, slab.buffer.byteLength);
    this.idle.push(slab);
  }

  clear(): void {
    for (const slab of this.idle.splice(0)) this.discard(slab, 0, slab.buffer.byteLength);
  }
}

function allocate(wanted: number, needed: number): SharedArrayBuffer {
  for (const bytes of [wanted, needed]) {
    try {
      return new SharedArrayBuffer(bytes);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  throw new LimitError(`The system refused ${Math.ceil(needed / 1e6)} MB of memory`);
}
