/** A function on the plane, sampled on a whole grid at once: entry `j * xs.length + i` is its value at `(xs[i], ys[j])`. */
export type Field = (xs: Float64Array, ys: Float64Array) => Float64Array;

export function constantField(value: number): Field {
  return (xs, ys) => new Float64Array(xs.length * ys.length).fill(value);
}

/** `scale * alongX(x) * alongY(y)`, with each factor evaluated once per grid line. */
export function productField(scale: number, alongX: (x: number) => number, alongY: (y: number) => number): Field {
  return (xs, ys) => {
    const line = xs.map(alongX);
    const samples = new Float64Array(xs.length * ys.length);
    for (let j = 0; j < ys.length; j++) {
      const factor = scale * alongY(ys[j]);
      for (let i = 0; i < xs.length; i++) samples[j * xs.length + i] = factor * line[i];
    }
    return samples;
  };
}

export function pointwiseField(valueAt: (x: number, y: number) => number): Field {
  return (xs, ys) => {
    const samples = new Float64Array(xs.length * ys.length);
    for (let j = 0; j < ys.length; j++) {
      for (let i = 0; i < xs.length; i++) samples[j * xs.length + i] = valueAt(xs[i], ys[j]);
    }
    return samples;
  };
}
