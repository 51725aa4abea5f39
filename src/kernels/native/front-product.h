/* Real or complex arithmetic on the short rows of fronts. Products read their operands in place, with no packing. */

typedef struct {
  real re, im;
} number;

INLINE number number_at(const real *at, size_t parts) { return (number){at[0], parts == 2 ? at[1] : 0}; }
INLINE void put_number(real *at, number z, size_t parts) {
  at[0] = z.re;
  if (parts == 2) at[1] = z.im;
}

/* i times the complex numbers in a vector. */
INLINE vector quarter_turn(vector z) {
  vector swapped, signs;
  UNROLLED(size_t lane = 0; lane < LANES; lane++) swapped[lane] = z[lane ^ 1], signs[lane] = lane & 1 ? 1 : -1;
  return swapped * signs;
}

INLINE vector scaled(number z, vector x, size_t parts) { return parts == 2 ? z.re * x + z.im * quarter_turn(x) : z.re * x; }

/* `width` counts reals, here and below. */
INLINE void scale_row(real *out, number z, const real *x, size_t width, size_t parts) {
  size_t at = 0;
  for (; at + LANES <= width; at += LANES) store(out + at, scaled(z, load(x + at), parts));
  if (at < width) store_first(out + at, scaled(z, load_first(x + at, width - at), parts), width - at);
}

INLINE void copy_row(real *out, const real *x, size_t width) { scale_row(out, (number){1, 0}, x, width, 1); }

typedef struct {
  real *data;
  size_t stride;
  const int32_t *picked;
} rows;

INLINE real *row_at(rows m, size_t row) { return m.data + (m.picked ? (size_t)m.picked[row] : row) * m.stride; }

/* `SUBTRACT` takes the product from `c`. The others say that `a` is triangular, or that only that half of `c` is wanted. */
enum { SUBTRACT = 1, LOWER_A = 2, UPPER_A = 4, UPPER_C = 8 };

/* `c = a b`, where entry (i, j) of `a` is at `i row_step + j depth_step`. */
typedef struct {
  rows c;
  const real *a;
  size_t row_step, depth_step;
  rows b;
  size_t height, width, depth;
  int flags;
} product;

INLINE void product_tile(const product *p, size_t row, size_t column, size_t from, size_t to, int height, int vectors,
                         size_t last, size_t parts) {
  vector sums[TILE_ROWS][2];
  UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] = (vector){0};
  const size_t row_step = p->row_step, depth_step = p->depth_step;
  const real *a = p->a + row * row_step + from * depth_step;
  const rows b = {p->b.data + column, p->b.stride, p->b.picked};
  for (size_t at = from; at < to; at++, a += depth_step) {
    const real *source = row_at(b, at);
    vector line[2];
    prefetch(a, 2 * LINE_BYTES, 1);
    UNROLLED(int v = 0; v < vectors; v++) line[v] = load_of(source, v, vectors, last);
    UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] += a[r * row_step] * line[v];
    if (parts == 1) continue;
    UNROLLED(int v = 0; v < vectors; v++) line[v] = quarter_turn(line[v]);
    UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] += a[r * row_step + 1] * line[v];
  }
  real *c[TILE_ROWS];
  UNROLLED(int r = 0; r < height; r++) c[r] = row_at(p->c, row + r) + column;
  if (p->flags & SUBTRACT)
    UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) sums[r][v] = load_of(c[r], v, vectors, last) - sums[r][v];
  UNROLLED(int r = 0; r < height; r++) UNROLLED(int v = 0; v < vectors; v++) store_of(c[r], v, vectors, last, sums[r][v]);
}

INLINE void product_strip(const product *p, size_t row, int height, size_t parts) {
  const size_t from = p->flags & UPPER_A ? row : 0, to = p->flags & LOWER_A ? row + height : p->depth;
  size_t column = 0, width = p->width;
  if (p->flags & UPPER_C) {
    /* Whole vectors that end with the row, where there is room for them left of the diagonal. */
    size_t wanted = vectors_for(width - row * parts) * LANES;
    column = wanted <= width ? width - wanted : 0;
  }
  for (; column + 2 * LANES <= width; column += 2 * LANES) product_tile(p, row, column, from, to, height, 2, LANES, parts);
  if (column + LANES <= width) product_tile(p, row, column, from, to, height, 1, LANES, parts), column += LANES;
  if (column < width) product_tile(p, row, column, from, to, height, 1, width - column, parts);
}

static void real_product(const product *p) {
  for (size_t row = 0; row < p->height; row += TILE_ROWS) WITH_ROWS(smaller(TILE_ROWS, p->height - row), product_strip(p, row, ROWS, 1))
}

static void complex_product(const product *p) {
  for (size_t row = 0; row < p->height; row += TILE_ROWS) WITH_ROWS(smaller(TILE_ROWS, p->height - row), product_strip(p, row, ROWS, 2))
}

INLINE void small_product(size_t parts, product p) { (parts == 2 ? complex_product : real_product)(&p); }

/* Where the parts of a panel's values are. */
typedef struct {
  real *row_transform, *inverse_pivots, *lower, *column_transform, *upper;
} panel_values;

INLINE size_t panel_reals(const factors *f, size_t width, size_t taken, size_t rest) {
  return f->parts * (width + (f->form == FORM_GENERAL ? 2 : 1) * (width * width + taken * rest));
}

INLINE panel_values values_of(const factors *f, size_t offset, size_t width, size_t taken, size_t rest) {
  real *first = (real *)f->values + offset, *pivots = first + f->parts * width * width, *lower = pivots + f->parts * width;
  if (f->form != FORM_GENERAL) return (panel_values){first, pivots, lower, first, lower};
  real *second = lower + f->parts * taken * rest;
  return (panel_values){first, pivots, lower, second, second + f->parts * width * width};
}

/* No front has more slots, so no product of its sizes overflows. */
enum { MAX_FRONT_SIZE = 1 << 24 };

INLINE bool all_below(const int32_t *list, size_t count, size_t limit) {
  /* Either term is negative for an index out of range. The last vector overlaps the others, which saves a loop. */
  typedef uint32_t indices __attribute__((vector_size(32)));
  enum { COUNT = sizeof(indices) / sizeof(uint32_t) };
  const uint32_t last = (uint32_t)limit - 1;
  uint32_t signs = 0;
  if (count < COUNT) {
    for (size_t at = 0; at < count; at++) signs |= (uint32_t)list[at] | (last - (uint32_t)list[at]);
  } else {
    indices all = {0}, some;
    for (size_t at = 0; at < count; at += COUNT) {
      memcpy(&some, list + smaller(at, count - COUNT), sizeof some);
      all |= some | (last - some);
    }
    UNROLLED(int lane = 0; lane < COUNT; lane++) signs |= all[lane];
  }
  return signs >> 31 == 0;
}

/* A front's slots, or NULL if they or its panels' records are out of range. */
INLINE int32_t *slots_of(const factors *f, const front_record *r) {
  const size_t size = (uint32_t)r->size, at = (uint32_t)r->slots, panels = (uint32_t)r->panels;
  if (size > MAX_FRONT_SIZE || (uint32_t)r->eliminated > size || at + size + PANEL_FIELDS * panels > f->index_count) return NULL;
  return all_below(f->indices + at, size, f->size) ? f->indices + at : NULL;
}

typedef struct {
  panel_values values;
  const int32_t *slots;
  size_t width, taken, rest;
  bool triangular;
} solve_panel;

INLINE bool find_panel(solve_panel *out, const factors *f, const int32_t *slots, size_t size, size_t index) {
  const panel_record p = ((const panel_record *)(slots + size))[index];
  const size_t first = (uint32_t)p.first_slot, width = (uint32_t)p.width, taken = (uint32_t)p.taken, at = (uint32_t)p.values;
  if (first + width > size || taken > width) return false;
  const size_t rest = size - first - width;
  if (at + panel_reals(f, width, taken, rest) > f->value_count) return false;
  *out = (solve_panel){values_of(f, at, width, taken, rest), slots + first, width, taken, rest, p.triangular != 0};
  return true;
}
