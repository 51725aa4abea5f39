/* Makes a panel's diagonal block diagonal. ../fronts/pivot-block.ts explains how. */

/* Three square matrices whose rows are padded with zeros to whole vectors. A symmetric block has no `s`. */
typedef struct {
  real *a, *t, *s;
  size_t width, stride;
  bool triangular;
} pivot_block;

INLINE real magnitude(const real *at, size_t parts) { return parts == 2 ? fabs(at[0]) + fabs(at[1]) : fabs(at[0]); }
INLINE real larger(real a, real b) { return a > b ? a : b; }

INLINE number times(number a, number b, size_t parts) {
  return parts == 2 ? (number){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re} : (number){a.re * b.re, 0};
}

INLINE number reciprocal(number z, size_t parts) {
  if (parts == 1) return (number){1 / z.re, 0};
  const real scale = 1 / (z.re * z.re + z.im * z.im);
  return (number){z.re * scale, -z.im * scale};
}

/* Over the whole vectors that hold the reals `from` to `to`. */
INLINE void subtract_row(real *out, number z, const real *x, size_t from, size_t to, size_t parts) {
  for (size_t at = from / LANES * LANES; at < to; at += LANES) store(out + at, load(out + at) - scaled(z, load(x + at), parts));
}

static void swap_reals(real *x, real *y, size_t count, size_t step) {
  for (size_t at = 0; at < count * step; at += step) {
    const real kept = x[at];
    x[at] = y[at], y[at] = kept;
  }
}

static void bring_forward(pivot_block *b, size_t step, size_t row, size_t column, size_t parts) {
  const size_t stride = b->stride;
  swap_reals(b->a + step * stride, b->a + row * stride, stride, 1);
  swap_reals(b->t + step * stride, b->t + row * stride, stride, 1);
  if (b->s) swap_reals(b->s + step * stride, b->s + column * stride, stride, 1);
  for (size_t part = 0; part < parts; part++) swap_reals(b->a + step * parts + part, b->a + column * parts + part, b->width, stride);
  b->triangular = false;
}

static void choose_pivot(pivot_block *b, size_t step, size_t parts) {
  const size_t stride = b->stride, diagonal = stride + parts;
  size_t row = step, column = step, best = step;
  real largest = 0;
  for (size_t i = step; i < b->width; i++) {
    if (magnitude(b->a + i * diagonal, parts) > magnitude(b->a + best * diagonal, parts)) best = i;
    for (size_t j = b->s ? step : i; j < b->width; j++) {
      const real size = magnitude(b->a + i * stride + j * parts, parts);
      if (size > largest) largest = size, row = i, column = j;
    }
  }
  if (2 * magnitude(b->a + best * diagonal, parts) >= largest) {
    row = column = best;
  } else if (!b->s) {
    real plus[2], minus[2];
    for (size_t part = 0; part < parts; part++) {
      const real ends = b->a[row * diagonal + part] + b->a[column * diagonal + part], cross = 2 * b->a[row * stride + column * parts + part];
      plus[part] = ends + cross, minus[part] = ends - cross;
    }
    const real sign = magnitude(plus, parts) >= magnitude(minus, parts) ? 1 : -1;
    subtract_row(b->a + row * stride, (number){-sign, 0}, b->a + column * stride, 0, stride, 1);
    subtract_row(b->t + row * stride, (number){-sign, 0}, b->t + column * stride, 0, stride, 1);
    for (size_t i = step; i < b->width; i++)
      for (size_t part = 0; part < parts; part++) b->a[i * stride + row * parts + part] += sign * b->a[i * stride + column * parts + part];
    column = row;
  }
  bring_forward(b, step, row, column, parts);
}

INLINE void diagonalise_as(pivot_block *b, size_t parts) {
  const size_t width = b->width, stride = b->stride, reals = width * parts;
  for (size_t step = 0; step + 1 < width; step++) {
    const real *pivot_row = b->a + step * stride, *pivot = pivot_row + step * parts;
    real beside = 0;
    for (size_t at = step + 1; at < width; at++) beside = larger(beside, magnitude(pivot_row + at * parts, parts));
    if (b->s) for (size_t at = step + 1; at < width; at++) beside = larger(beside, magnitude(b->a + at * stride + step * parts, parts));
    if (2 * magnitude(pivot, parts) < beside) choose_pivot(b, step, parts);
    if (beside == 0 || !(magnitude(pivot, parts) > 1e-150)) continue;
    const number inverse = reciprocal(number_at(pivot, parts), parts);
    const size_t next = (step + 1) * parts, filled = b->triangular ? next : reals;
    for (size_t row = step + 1; row < width; row++) {
      const number across = times(number_at(pivot_row + row * parts, parts), inverse, parts);
      const number down = b->s ? times(number_at(b->a + row * stride + step * parts, parts), inverse, parts) : across;
      subtract_row(b->a + row * stride, down, pivot_row, next, reals, parts);
      subtract_row(b->t + row * stride, down, b->t + step * stride, 0, filled, parts);
      if (b->s) subtract_row(b->s + row * stride, across, b->s + step * stride, 0, filled, parts);
    }
  }
}

/* `space` holds three matrices of `width` rows. Afterwards only the diagonal of `a` has meaning. */
static pivot_block diagonalise(const front *f, size_t first, size_t width, real *space) {
  const size_t parts = f->parts, stride = vectors_for(width * parts) * LANES, area = width * stride;
  pivot_block b = {space, space + area, f->symmetric ? NULL : space + 2 * area, width, stride, true};
  memset(space, 0, (b.s ? 3 : 2) * area * sizeof(real));
  for (size_t row = 0; row < width; row++) {
    copy_row(b.a + row * stride, entry_of(f, first + row, first), width * parts);
    b.t[row * (stride + parts)] = 1;
    if (b.s) b.s[row * (stride + parts)] = 1;
    else for (size_t at = 0; at < row; at++) put_number(b.a + row * stride + at * parts, number_at(entry_of(f, first + at, first + row), parts), parts);
  }
  if (parts == 2) diagonalise_as(&b, 2);
  else diagonalise_as(&b, 1);
  return b;
}
