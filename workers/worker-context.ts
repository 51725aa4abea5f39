import type { Kernels, Matrix } from "../src/kernels/kernels.js";
import { isSingle } from "../src/kernels/matrix.js";
import { type Addon, loadAddon, nativeKernels } from "../src/kernels/native.js";
import { nativePreparation } from "../src/kernels/native-preparation.js";
import type { Preparation } from "../src/kernels/preparation.js";
import type { TermLoops } from "../src/kernels/terms/loops.js";
import { nativeTermLoops } from "../src/kernels/terms/native.js";
import { CACHE_LINE } from "../src/runtime/slabs.js";
import type { WorkerContext } from "../src/runtime/task.js";
import { load } from "./on-demand.js";

export class ThreadContext implements WorkerContext {
  readonly kernels: Kernels;
  readonly preparation: Preparation;
  readonly termLoops: TermLoops;
  private readonly addon: Addon | undefined;
  private doubles = new Float64Array(0);
  private singles = new Float32Array(0);

  constructor(native: boolean) {
    const addon = native ? loadAddon() : undefined;
    if (addon instanceof Error) throw addon;
    this.addon = addon;
    this.kernels = addon ? nativeKernels(addon) : load("./portable.cjs").portableKernels;
    this.preparation = addon ? nativePreparation(addon) : load("./portable.cjs").portablePreparation;
    this.termLoops = addon ? nativeTermLoops(addon) : load("./portable.cjs").portableTermLoops;
  }

  scratch(rows: number, columns: number, like: Matrix): Matrix {
    const single = isSingle(like);
    const stride = columns < 32 ? columns : ((columns + 15) >> 4) * 16 + (columns % 256 === 0 ? 16 : 0);
    if (rows * stride > (single ? this.singles : this.doubles).length) this.grow(2 * rows * stride);
    return { data: single ? this.singles : this.doubles, offset: 0, rows, columns, stride, picked: undefined };
  }

  private grow(length: number): void {
    const bytes = new Uint8Array(8 * length + CACHE_LINE);
    const start = this.addon?.bytesToCacheLine(bytes) ?? 0;
    this.doubles = new Float64Array(bytes.buffer, start, length);
    this.singles = new Float32Array(bytes.buffer, start, 2 * length);
  }
}
