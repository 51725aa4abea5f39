/* The dense product. A block of `b` is packed to stay in the second-level cache while strips of `a` pass over it. */

#define MOST_DEPTH ((size_t)BY_PRECISION(512, 256))
/* Processors without AVX-512 have a second-level cache of 512 kB at most, as a rule. */
#define PANELS_BYTES ((size_t)(VECTOR_BYTES == 64 ? PACKED_B_BYTES : PACKED_B_BYTES / 2))
#define STRIP_WIDTH 8 /* TILE_ROWS, rounded up to whole stores */

typedef struct {
  const real *a[TILE_ROWS];
  size_t a_step;
  real *c[TILE_ROWS];
  size_t rows;
  real alpha;
  bool add;
} strip;

INLINE void multiply_tile(const strip *s, int rows, int vectors, size_t from, size_t to, const real *b, size_t column,
                          size_t last) {
  vector sums[TILE_ROWS][TILE_VECTORS];
  const real *a[TILE_ROWS];
  UNROLLED(int r = 0; r < rows; r++) {
    a[r] = s->a[r];
    UNROLLED(int v = 0; v < vectors; v++) {
      sums[r][v] = (vector){0};
      __builtin_prefetch(s->c[r] + column + v * LANES, 1);
    }
  }
  const size_t step = s->a_step;
  const real *end = b + to * TILE_COLUMNS;
  b += from * TILE_COLUMNS;
  _Pragma("GCC unroll 2") for (size_t at = from * step; b < end; b += TILE_COLUMNS, at += step) {
    vector line[TILE_VECTORS];
    UNROLLED(int v = 0; v < vectors; v++) line[v] = load(b + v * LANES);
    UNROLLED(int r = 0; r < rows; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] += a[r][at] * line[v];
  }
  /* All loads come first: one that follows a partial store to the same cache line has to wait for it. */
  const real alpha = s->alpha;
  const bool add = s->add;
  UNROLLED(int r = 0; r < rows; r++) UNROLLED(int v = 0; v < vectors; v++) {
    vector value = alpha * sums[r][v];
    sums[r][v] = add ? value + load_of(s->c[r] + column, v, vectors, last) : value;
  }
  UNROLLED(int r = 0; r < rows; r++) {
    real *c = s->c[r] + column;
    UNROLLED(int v = 0; v < vectors; v++) store_of(c, v, vectors, last, sums[r][v]);
  }
}

static __attribute__((noinline)) void multiply_strip(const strip *s, size_t from, size_t to, const real *b,
                                                     size_t column, size_t width) {
  WITH_ROWS(s->rows, WITH_VECTORS(vectors_for(width),
                                  multiply_tile(s, ROWS, VECTORS, from, to, b, column, last_lanes(width))))
}

/* Panels of TILE_COLUMNS columns, one after another; the last vector of the last is padded with zeros. */
static void pack_b(real *out, const matrix *b, bool transposed, size_t first, size_t depth, size_t column, size_t width) {
  if (transposed) {
    for (size_t j = 0; j < vectors_for(width) * LANES; j++) {
      real *to = out + j / TILE_COLUMNS * depth * TILE_COLUMNS + j % TILE_COLUMNS;
      const real *from = j < width ? row_of(b, column + j) + first : NULL;
      for (size_t at = 0; at < depth; at++) to[at * TILE_COLUMNS] = from ? from[at] : 0;
    }
    return;
  }
  for (size_t at = 0; at < depth; at++) {
    const real *from = row_of(b, first + at) + column;
    real *to = out + at * TILE_COLUMNS;
    prefetch_row(b, first + at + rows_ahead(width), column, width);
    size_t j = 0;
    for (; j + TILE_COLUMNS <= width; j += TILE_COLUMNS, to += depth * TILE_COLUMNS)
      UNROLLED(int v = 0; v < TILE_VECTORS; v++) store(to + v * LANES, load(from + j + v * LANES));
    for (; j < width; j += LANES, to += LANES) store(to, load_first(from + j, smaller(LANES, width - j)));
  }
}

static void pack_transposed_strip(real *out, const matrix *a, size_t first, size_t depth, size_t column) {
  size_t count = smaller(STRIP_WIDTH, a->columns - column);
  for (size_t at = 0; at < depth; at++, out += STRIP_WIDTH) {
    const real *from = row_of(a, first + at) + column;
    __builtin_prefetch(from + 64 / REAL_BYTES, 0, 2);
    if (count == STRIP_WIDTH) memcpy(out, from, STRIP_WIDTH * sizeof(real));
    else UNROLLED(size_t j = 0; j < TILE_ROWS; j++) if (j < count) out[j] = from[j];
  }
}

static void dot_rows(matrix c, matrix a, size_t first, size_t depth, const real *b, real alpha, bool add) {
  if (depth == 1) {
    for (size_t row = 0; row < c.rows; row++) write_entry(row_of(&c, row), alpha * *b * row_of(&a, row)[first], add);
    return;
  }
  for (size_t row = 0; row < c.rows; row += DOT_ROWS) {
    const real *lines[DOT_ROWS];
    UNROLLED(size_t r = 0; r < DOT_ROWS; r++) lines[r] = row_of(&a, smaller(row + r, c.rows - 1)) + first;
    UNROLLED(size_t r = 0; r < DOT_ROWS; r++) prefetch_row(&a, row + r + rows_ahead(depth), first, depth);
    dot_results sums;
    dots(&sums, lines, b, depth);
    UNROLLED(size_t r = 0; r < DOT_ROWS; r++) if (row + r < c.rows) write_entry(row_of(&c, row + r), alpha * sums[r], add);
  }
}

/* sums += the rows from `first`, each times its entry of b */
INLINE void add_rows(real *sums, const matrix *a, size_t first, int rows, size_t column, size_t width, const real *b) {
  const real *lines[TILE_ROWS];
  real scales[TILE_ROWS];
  UNROLLED(int r = 0; r < rows; r++) {
    lines[r] = row_of(a, first + r) + column, scales[r] = b[r];
    prefetch_row(a, first + r + 2 * TILE_ROWS, column, width);
  }
  for (size_t at = 0; at < width; at += LANES) {
    size_t count = smaller(LANES, width - at);
    vector sum = load(sums + at);
    UNROLLED(int r = 0; r < rows; r++) sum += scales[r] * load_first(lines[r] + at, count);
    store(sums + at, sum);
  }
}

/* With one column in the result, the vectors run along `a` instead. */
static void multiply_by_column(const matrix *c, const matrix *a, const matrix *b, size_t total, real alpha, int flags,
                               real *scratch) {
  enum { RUN = 4096 };
  real *column = scratch, *sums = scratch + RUN;
  for (size_t first = 0; first < total; first += RUN) {
    size_t depth = smaller(RUN, total - first);
    bool add = (flags & ADD) || first > 0;
    for (size_t at = 0; at < depth; at++) column[at] = flags & TRANSPOSE_B ? row_of(b, 0)[first + at] : *row_of(b, first + at);
    if (!(flags & TRANSPOSE_A)) {
      dot_rows(*c, *a, first, depth, column, alpha, add);
      continue;
    }
    if (c->rows == 1) {
      real sum = 0;
      for (size_t at = 0; at < depth; at++) sum += *row_of(a, first + at) * column[at];
      write_entry(row_of(c, 0), alpha * sum, add);
      continue;
    }
    for (size_t row = 0; row < c->rows; row += RUN) {
      size_t width = smaller(RUN, c->rows - row);
      memset(sums, 0, vectors_for(width) * sizeof(vector));
      for (size_t at = 0; at < depth; at += TILE_ROWS)
        WITH_ROWS(smaller(TILE_ROWS, depth - at), add_rows(sums, a, first + at, ROWS, row, width, column + at))
      for (size_t at = 0; at < width; at++) write_entry(row_of(c, row + at), alpha * sums[at], add);
    }
  }
}

static void multiply(matrix c, matrix a, matrix b, double alpha, int flags, void *scratch) {
  size_t total = flags & TRANSPOSE_A ? a.rows : a.columns;
  if (total == 0) {
    for (size_t row = 0; row < c.rows && !(flags & ADD); row++) memset(row_of(&c, row), 0, c.columns * sizeof(real));
    return;
  }
  if (c.columns == 1) {
    multiply_by_column(&c, &a, &b, total, (real)alpha, flags, scratch);
    return;
  }
  if (is_flat(&a, flags)) {
    multiply_flat(c, a, b, (real)alpha, flags & ADD);
    return;
  }
  real *panels = scratch, *packed_strip = (real *)((char *)scratch + PACKED_B_BYTES);
  size_t most_depth = even_part(total, flags & TRANSPOSE_A ? 256 : MOST_DEPTH, 1);
  size_t most_width = PANELS_BYTES / sizeof(real) / most_depth / TILE_COLUMNS * TILE_COLUMNS;
  most_width = even_part(c.columns, most_width, TILE_COLUMNS);

  /* A narrow product does too little with each long row of `a` to hide the wait for it. */
  const bool fetches_a = !(flags & TRANSPOSE_A) && c.columns <= TILE_COLUMNS && a.stride > TILE_COLUMNS;

  for (size_t first = 0; first < total; first += most_depth) {
    size_t depth = smaller(most_depth, total - first);
    strip s = {.a_step = flags & TRANSPOSE_A ? STRIP_WIDTH : 1, .alpha = (real)alpha, .add = (flags & ADD) || first > 0};
    for (size_t left = 0; left < c.columns; left += most_width) {
      size_t right = smaller(left + most_width, c.columns);
      pack_b(panels, &b, flags & TRANSPOSE_B, first, depth, left, right - left);
      for (size_t row = 0; row < c.rows; row += TILE_ROWS) {
        size_t column = flags & UPPER_RESULT && row > left ? row / LANES * LANES : left;
        if (column >= right) break;
        s.rows = smaller(TILE_ROWS, c.rows - row);
        if (flags & TRANSPOSE_A) pack_transposed_strip(packed_strip, &a, first, depth, row);
        for (size_t r = 0; r < s.rows; r++) {
          s.a[r] = flags & TRANSPOSE_A ? packed_strip + r : row_of(&a, row + r) + first;
          s.c[r] = row_of(&c, row + r);
          if (fetches_a) prefetch_row(&a, row + r + 2 * TILE_ROWS, first, depth);
        }
        while (column < right) {
          size_t inside = (column - left) % TILE_COLUMNS, width = smaller(TILE_COLUMNS - inside, right - column);
          size_t from = flags & LOWER_B && column > first ? smaller(column - first, depth) : 0;
          size_t to = !(flags & UPPER_B) ? depth : column + width > first ? smaller(column + width - first, depth) : 0;
          if (from < to || !s.add) multiply_strip(&s, from, to, panels + (column - left - inside) * depth + inside, column, width);
          column += width;
        }
      }
    }
  }
}
