/*
 * A panel's part of a solve for few columns. Tiles would wait for their own additions, so other loops serve: for one
 * column the vectors run along the factor, and for a vector or two of columns, a few pivots' rows stay in registers.
 */

/* sums = y^T a, for an `a` of `height` rows. `sums` has room for whole vectors. */
INLINE void combine_rows(real *sums, const real *y, const real *a, size_t height, size_t width) {
  size_t at = 0;
  for (; at + 4 * LANES <= width; at += 4 * LANES) {
    vector sum[4] = {{0}};
    for (size_t row = 0; row < height; row++) {
      prefetch(a + row * width + at, 4 * LINE_BYTES, 4 * VECTOR_BYTES);
      UNROLLED(int v = 0; v < 4; v++) sum[v] += y[row] * load(a + row * width + at + v * LANES);
    }
    UNROLLED(int v = 0; v < 4; v++) store(sums + at + v * LANES, sum[v]);
  }
  for (; at < width; at += 2 * LANES) {
    const size_t first = smaller(LANES, width - at), second = smaller(2 * LANES, width - at) - first;
    vector sum[2] = {{0}};
    for (size_t row = 0; row < height; row++)
      sum[0] += y[row] * load_first(a + row * width + at, first), sum[1] += y[row] * load_first(a + row * width + at + first, second);
    store(sums + at, sum[0]), store(sums + at + LANES, sum[1]);
  }
}

/* out = a x. `out` has room for whole groups of rows. */
INLINE void multiply_rows(real *out, const real *a, const real *x, size_t height, size_t width) {
  for (size_t row = 0; row < height; row += DOT_ROWS) {
    const real *lines[DOT_ROWS];
    UNROLLED(size_t r = 0; r < DOT_ROWS; r++) lines[r] = a + smaller(row + r, height - 1) * width;
    dot_results sums = {0};
    if (width > 0) dots(&sums, lines, x, width);
    memcpy(out + row, &sums, sizeof sums);
  }
}

INLINE size_t column_space(size_t size) { return 2 * (size + 2 * LANES + DOT_ROWS); }

INLINE void column_forward(const solve_panel *p, real *restrict x, real *restrict y) {
  real *list = y + p->width + DOT_ROWS;
  for (size_t at = 0; at < p->width; at++) list[at] = x[p->slots[at]];
  multiply_rows(y, p->values.row_transform, list, p->width, p->width);
  combine_rows(list, y, p->values.lower, p->taken, p->rest);
  for (size_t at = 0; at < p->width; at++) x[p->slots[at]] = y[at] * p->values.inverse_pivots[at];
  for (size_t at = 0; at < p->rest; at++) x[p->slots[p->width + at]] -= list[at];
}

INLINE void column_backward(const solve_panel *p, real *restrict x, real *restrict y) {
  real *list = y + p->width + DOT_ROWS;
  for (size_t at = 0; at < p->rest; at++) list[at] = x[p->slots[p->width + at]];
  multiply_rows(y, p->values.upper, list, p->taken, p->rest);
  for (size_t at = 0; at < p->width; at++) y[at] = x[p->slots[at]] - (at < p->taken ? y[at] : 0);
  combine_rows(list, y, p->values.column_transform, p->width, p->width);
  for (size_t at = 0; at < p->width; at++) x[p->slots[at]] = list[at];
}

/* Some rows of the factor, each of `count` numbers, which belong to the rows `slots` of `x`. */
typedef struct {
  const real *a;
  const int32_t *slots;
  size_t count;
  real *x, *y;
} row_group;

/* y = a x, or y -= a x. Real and imaginary parts of `a` count as rows of their own until the end. */
INLINE void collect_group(row_group g, int height, int vectors, int parts, bool subtract) {
  vector sums[8][2];
  UNROLLED(int r = 0; r < height * parts; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] = (vector){0};
  const size_t step = g.count * parts;
  for (size_t at = 0; at < g.count; at++, g.a += parts) {
    vector line[2];
    UNROLLED(int v = 0; v < vectors; v++) line[v] = load(g.x + ((size_t)g.slots[at] * vectors + v) * LANES);
    UNROLLED(int r = 0; r < height * parts; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] += g.a[r / parts * step + r % parts] * line[v];
  }
  UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) {
    real *y = g.y + (r * vectors + v) * LANES;
    const vector sum = parts == 2 ? sums[2 * r][v] + quarter_turn(sums[2 * r + 1][v]) : sums[r][v];
    store(y, subtract ? load(y) - sum : sum);
  }
}

/* x += sign a^T y */
INLINE void spread_group(row_group g, int height, int vectors, int parts, real sign) {
  vector known[8][2];
  UNROLLED(int r = 0; r < height * parts; r++) UNROLLED(int v = 0; v < vectors; v++) {
    const vector y = sign * load(g.y + (r / parts * vectors + v) * LANES);
    known[r][v] = r % parts ? quarter_turn(y) : y;
  }
  const size_t step = g.count * parts;
  for (size_t at = 0; at < g.count; at++, g.a += parts) {
    real *x = g.x + (size_t)g.slots[at] * vectors * LANES;
    vector sums[2];
    UNROLLED(int v = 0; v < vectors; v++) sums[v] = load(x + v * LANES);
    UNROLLED(int r = 0; r < height * parts; r++) UNROLLED(int v = 0; v < vectors; v++) sums[v] += g.a[r / parts * step + r % parts] * known[r][v];
    UNROLLED(int v = 0; v < vectors; v++) store(x + v * LANES, sums[v]);
  }
}

/* Runs its statement for the rows up to `total`, in groups from `row` on, of a constant height `ROWS`. */
#define HEIGHT_CASE(value, ...) CASE(ROWS, value, if (value <= most) { __VA_ARGS__; })
#define IN_GROUPS(total, ...)                                                                                \
  for (size_t row = 0, height, most = (vectors == 1 ? 8 : 6) / parts; row < (total); row += height) {        \
    height = (total) - row <= most ? (total) - row : (total) - row < 2 * most ? ((total) - row) / 2 : most;  \
    switch (height) {                                                                                        \
      HEIGHT_CASE(1, __VA_ARGS__) HEIGHT_CASE(2, __VA_ARGS__) HEIGHT_CASE(3, __VA_ARGS__) HEIGHT_CASE(4, __VA_ARGS__) \
      HEIGHT_CASE(5, __VA_ARGS__) HEIGHT_CASE(6, __VA_ARGS__) HEIGHT_CASE(7, __VA_ARGS__) HEIGHT_CASE(8, __VA_ARGS__) \
    }                                                                                                        \
  }
#define GROUP(values, slots, count) (row_group){(values) + row * (count) * parts, slots, count, x, y + row * vectors * LANES}

INLINE void narrow_forward(const solve_panel *p, real *x, real *y, int vectors, int parts) {
  IN_GROUPS(p->width, collect_group(GROUP(p->values.row_transform, p->slots, p->width), ROWS, vectors, parts, false))
  IN_GROUPS(p->taken, spread_group(GROUP(p->values.lower, p->slots + p->width, p->rest), ROWS, vectors, parts, -1))
  for (size_t row = 0; row < p->width; row++) UNROLLED(int v = 0; v < vectors; v++) {
    const number inverse = number_at(p->values.inverse_pivots + parts * row, parts);
    store(x + ((size_t)p->slots[row] * vectors + v) * LANES, scaled(inverse, load(y + (row * vectors + v) * LANES), parts));
  }
}

INLINE void narrow_backward(const solve_panel *p, real *x, real *y, int vectors, int parts) {
  for (size_t row = 0; row < p->width; row++) UNROLLED(int v = 0; v < vectors; v++) {
    real *own = x + ((size_t)p->slots[row] * vectors + v) * LANES;
    store(y + (row * vectors + v) * LANES, load(own));
    store(own, (vector){0});
  }
  IN_GROUPS(p->taken, collect_group(GROUP(p->values.upper, p->slots + p->width, p->rest), ROWS, vectors, parts, true))
  IN_GROUPS(p->width, spread_group(GROUP(p->values.column_transform, p->slots, p->width), ROWS, vectors, parts, 1))
}
