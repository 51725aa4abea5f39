export interface Span {
  readonly from: number;
  readonly to: number;
}

/** The first position at which an ascending list reaches `value`. */
export function lowerBound(list: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = list.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Calls `work` on equal runs of at most `max` items, as whole tiles of the dense product where that is possible. */
export function inRuns({ from, to }: Span, max: number, work: (from: number, to: number) => void): void {
  const even = Math.ceil((to - from) / Math.ceil((to - from) / max));
  const length = Math.min(max, 6 * Math.ceil(even / 6));
  for (let start = from; start < to; start += length) work(start, Math.min(to, start + length));
}
