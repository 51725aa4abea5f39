import type { Matrix, Reals } from "./kernels.js";

/** `I − tau v vᵀ` with `v = (1, v1, v2)`, or `v = (1, v1)`. */
interface Reflector {
  readonly three: boolean;
  readonly tau: number;
  readonly v1: number;
  readonly v2: number;
}

/** Reflects `count` vectors that lie `step` apart, and whose entries lie `apart`. */
function reflect(data: Reals, first: number, count: number, step: number, apart: number, by: Reflector): void {
  const { three, tau, v1, v2 } = by;
  for (let at = first, end = first + count * step; at < end; at += step) {
    const sum = tau * (data[at] + v1 * data[at + apart] + (three ? v2 * data[at + 2 * apart] : 0));
    data[at] -= sum;
    data[at + apart] -= sum * v1;
    if (three) data[at + 2 * apart] -= sum * v2;
  }
}

export function chaseBulge(h: Matrix, basis: Matrix, from: number, to: number, end: number, start: Float64Array): void {
  const { data, offset, stride } = h;
  for (let step = from; step < to; step++) {
    const three = step + 2 < end;
    const given = step === from && start.length > 0;
    const corner = offset + step * (stride + 1);
    const source = given ? start : data;
    const head = given ? 0 : corner - 1;
    const apart = given ? 1 : stride;
    let x = source[head];
    let y = source[head + apart];
    let z = three ? source[head + 2 * apart] : 0;
    if (y === 0 && z === 0) continue;
    const scale = Math.abs(x) + Math.abs(y) + Math.abs(z);
    x /= scale;
    y /= scale;
    z /= scale;
    const length = Math.sqrt(x * x + y * y + z * z);
    const image = x > 0 ? -length : length;
    const reflector = { three, tau: (image - x) / image, v1: y / (x - image), v2: z / (x - image) };
    if (!given) {
      data[head] = image * scale;
      data[head + apart] = 0;
      if (three) data[head + 2 * apart] = 0;
    }
    reflect(data, corner, h.columns - step, 1, stride, reflector);
    reflect(data, offset + step, Math.min(step + 4, end), stride, 1, reflector);
    reflect(basis.data, basis.offset + step * basis.stride, basis.columns, 1, basis.stride, reflector);
  }
}
