import { LimitError } from "../support/errors.js";
import { megabytes } from "../support/memory.js";
import {
  ELEMENT_BYTES,
  type Element,
  List,
  MatrixAddress,
  type Precision,
  type SlabViews,
  viewSlab,
} from "./addresses.js";
import { CACHE_LINE, type Slab, type SlabStore } from "./slabs.js";

const HUGE_PAGE = 2 ** 21;

interface Gap {
  from: number;
  to: number;
}

interface Region {
  readonly slab: Slab;
  /** Free byte ranges, ascending and never adjacent. */
  readonly gaps: Gap[];
  touched: number;
}

/** Rows of some length start on cache lines, but not a multiple of 2 kB apart, where they would share cache sets. */
function strideFor(columns: number, element: Precision): number {
  const perLine = CACHE_LINE / ELEMENT_BYTES[element];
  if (columns < 2 * perLine) return columns;
  const lines = Math.ceil(columns / perLine);
  return (lines % 32 === 0 ? lines + 1 : lines) * perLine;
}

/** One solve's shared memory. What it hands out is not cleared. */
export class Arena {
  readonly buffers: SharedArrayBuffer[] = [];
  readonly views: SlabViews[] = [];
  private readonly regions: Region[] = [];
  private used = 0;
  private shedSinceTake = 0;

  constructor(
    private readonly store: SlabStore,
    private readonly budgetBytes: number,
  ) {}

  /** What is left of the budget. */
  get freeBytes(): number {
    return this.budgetBytes - this.used;
  }

  matrix(rows: number, columns: number, precision: Precision): [address: MatrixAddress, free: () => void] {
    const stride = strideFor(columns, precision);
    const [slab, offset, free] = this.take(rows * stride, precision);
    return [new MatrixAddress(precision, slab, offset, rows, columns, stride), free];
  }

  list<E extends Element>(length: number, element: E): List<E> {
    const [slab, offset, free] = this.take(length, element);
    return new List(slab, element, offset, length, free);
  }

  /** Returns about `bytes` of the free pages to the system. No step that was given a freed block may be left to run. */
  shed(bytes: number): void {
    // The walk starts with the pages that the last calls returned.
    this.shedSinceTake += bytes;
    let left = this.shedSinceTake;
    for (const { slab, gaps, touched } of this.regions) {
      for (const gap of gaps.toReversed()) {
        const to = Math.min(gap.to, touched);
        const from = Math.max(gap.from, to - left - HUGE_PAGE);
        if (left <= 0 || to - from < 2 * HUGE_PAGE) continue;
        this.store.discard(slab, from, to);
        left -= to - from - HUGE_PAGE;
      }
    }
  }

  /** No worker may touch the memory after this. */
  release(): void {
    for (const { slab, touched } of this.regions.splice(0).reverse()) this.store.giveBack(slab, touched);
  }

  private take(count: number, element: Element): [slab: number, offset: number, free: () => void] {
    const bytes = Math.max(1, Math.ceil((count * ELEMENT_BYTES[element]) / CACHE_LINE)) * CACHE_LINE;
    if (this.used + bytes > this.budgetBytes) {
      const [needed, budget] = [megabytes(this.used + bytes), megabytes(this.budgetBytes)];
      throw new LimitError(`The solve needs at least ${needed}, past the memoryBudget of ${budget}`);
    }
    const fits = ({ from, to }: Gap): boolean => to - from >= bytes;
    let slab = this.regions.findIndex(({ gaps }) => gaps.some(fits));
    if (slab < 0) slab = this.addRegion(bytes);
    const region = this.regions[slab];
    const at = region.gaps.findIndex(fits);
    const { from, to } = region.gaps[at];
    if (from + bytes === to) region.gaps.splice(at, 1);
    else region.gaps[at].from += bytes;
    region.touched = Math.max(region.touched, from + bytes);
    this.used += bytes;
    this.shedSinceTake = 0;
    return [slab, from / ELEMENT_BYTES[element], () => this.free(region.gaps, { from, to: from + bytes })];
  }

  private addRegion(bytes: number): number {
    const slab = this.store.take(bytes);
    this.buffers.push(slab.buffer);
    this.views.push(viewSlab(slab.buffer));
    return this.regions.push({ slab, gaps: [{ from: slab.start, to: slab.buffer.byteLength }], touched: 0 }) - 1;
  }

  private free(gaps: Gap[], gap: Gap): void {
    this.used -= gap.to - gap.from;
    let at = gaps.findLastIndex(({ from }) => from < gap.from) + 1;
    if (gaps[at]?.from === gap.to) gap.to = gaps.splice(at, 1)[0].to;
    if (gaps[at - 1]?.to === gap.from) gap.from = gaps.splice(--at, 1)[0].from;
    gaps.splice(at, 0, gap);
  }
}
