/** Asserts that two lists agree to `tolerance` times the largest expected value. */
export function assertClose(t, actual, expected, tolerance, what = "values") {
  const [got, wanted] = [actual, expected].map((list) => (typeof list === "number" ? [list] : Array.from(list)));
  t.is(got.length, wanted.length, `${what}: length`);
  const scale = wanted.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  const error = wanted.reduce((largest, value, i) => Math.max(largest, Math.abs(value - got[i])), 0);
  t.true(error <= tolerance * scale, `${what}: off by ${error / scale} of the largest, allowed ${tolerance}`);
}
