/* `a^T b` for an `a` of few columns. Too few strips pass over `b` to repay packing it, so they read it in place, and
   meanwhile fetch the part of it that comes next. */

enum { FLAT_ROWS = 48, FLAT_DEPTH = 128 };

typedef struct {
  const real *a;
  size_t a_step, depth;
  /* The rows of `b`, and the addresses to fetch, each from its own column on. */
  const real *const *b, *const *upcoming;
  size_t column, upcoming_column, lines_to_fetch;
  real alpha;
  bool add;
} flat_pass;

INLINE void flat_tile(const matrix *c, size_t row, int rows, int vectors, size_t last, flat_pass pass) {
  vector sums[TILE_ROWS][TILE_VECTORS];
  UNROLLED(int r = 0; r < rows; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] = (vector){0};
  const real *a = pass.a + row;
  for (size_t at = 0; at < pass.depth; at++, a += pass.a_step) {
    vector line[TILE_VECTORS];
    if (TILE_COLUMNS * REAL_BYTES > LINE_BYTES) prefetch(pass.upcoming[at], pass.upcoming_column * REAL_BYTES, pass.lines_to_fetch * LINE_BYTES);
    else if (pass.lines_to_fetch > 0) prefetch(pass.upcoming[at], pass.upcoming_column * REAL_BYTES, LINE_BYTES);
    UNROLLED(int v = 0; v < vectors; v++) line[v] = load_of(pass.b[at] + pass.column, v, vectors, last);
    UNROLLED(int r = 0; r < rows; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] += a[r] * line[v];
  }
  UNROLLED(int r = 0; r < rows; r++) {
    real *to = row_of(c, row + r) + pass.column;
    UNROLLED(int v = 0; v < vectors; v++) {
      vector value = pass.alpha * sums[r][v];
      store_of(to, v, vectors, last, pass.add ? value + load_of(to, v, vectors, last) : value);
    }
  }
}

/* All strips over one panel of `b`. They share out the lines of the next panel. */
static void flat_panel(const matrix *c, flat_pass pass, size_t width, size_t upcoming_width) {
  const size_t strips = (c->rows + TILE_ROWS - 1) / TILE_ROWS, per_line = LINE_BYTES / REAL_BYTES;
  size_t lines = (upcoming_width + per_line - 1) / per_line;
  for (size_t strip = 0; strip < strips; strip++) {
    size_t row = c->rows * strip / strips, rows = c->rows * (strip + 1) / strips - row;
    pass.lines_to_fetch = (lines + strips - strip - 1) / (strips - strip);
    /* With AVX2, loading part of a vector takes a register that the sums need, so whole panels get a loop of their own. */
    if (VECTOR_BYTES == 32 && width == TILE_COLUMNS) WITH_ROWS(rows, flat_tile(c, row, ROWS, TILE_VECTORS, LANES, pass))
    else WITH_ROWS(rows, WITH_VECTORS(vectors_for(width), flat_tile(c, row, ROWS, VECTORS, last_lanes(width), pass)))
    lines -= pass.lines_to_fetch;
    pass.upcoming_column += pass.lines_to_fetch * per_line;
  }
}

INLINE bool is_flat(const matrix *a, int flags) { return (flags & ~ADD) == TRANSPOSE_A && a->columns <= FLAT_ROWS && !a->picked; }

static void multiply_flat(matrix c, matrix a, matrix b, real alpha, bool add) {
  const real *rows[2 * FLAT_DEPTH];
  const size_t most_depth = even_part(a.rows, FLAT_DEPTH, 1);
  for (size_t first = 0; first < a.rows; first += most_depth) {
    size_t depth = smaller(most_depth, a.rows - first);
    for (size_t at = 0; at < 2 * depth; at++) rows[at] = row_of(&b, smaller(first + at, b.rows - 1));
    flat_pass pass = {.a = row_of(&a, first), .a_step = a.stride, .depth = depth, .b = rows, .alpha = alpha, .add = add || first > 0};
    for (; pass.column < c.columns; pass.column += TILE_COLUMNS) {
      bool wraps = pass.column + TILE_COLUMNS >= c.columns;
      pass.upcoming = wraps ? rows + depth : rows;
      pass.upcoming_column = wraps ? 0 : pass.column + TILE_COLUMNS;
      flat_panel(&c, pass, smaller(TILE_COLUMNS, c.columns - pass.column), smaller(TILE_COLUMNS, c.columns - pass.upcoming_column));
    }
  }
}
