/* Solves with a multifrontal factorisation, a few columns at a time in a compact copy whose rows are in step order. */

enum { SOLVE_ROW_BYTES = 256 };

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

/* Rows of `x` and `y` are whole vectors. */
INLINE void solve_forward(const solve_panel *p, real *x, real *y, size_t stride, size_t parts) {
  const rows own = {x, stride, p->slots}, others = {x, stride, p->slots + p->width}, known = {y, stride, NULL};
  small_product(parts, (product){known, p->values.row_transform, parts * p->width, parts, own, p->width, stride, p->width, p->triangular ? LOWER_A : 0});
  small_product(parts, (product){others, p->values.lower, parts, parts * p->rest, known, p->rest, stride, p->taken, SUBTRACT});
  for (size_t row = 0; row < p->width; row++)
    scale_row(row_at(own, row), number_at(p->values.inverse_pivots + parts * row, parts), y + row * stride, stride, parts);
}

INLINE void solve_backward(const solve_panel *p, real *x, real *y, size_t stride, size_t parts) {
  const rows own = {x, stride, p->slots}, others = {x, stride, p->slots + p->width}, known = {y, stride, NULL};
  for (size_t row = 0; row < p->width; row++) copy_row(y + row * stride, row_at(own, row), stride);
  small_product(parts, (product){known, p->values.upper, parts * p->rest, parts, others, p->taken, stride, p->rest, SUBTRACT});
  small_product(parts, (product){own, p->values.column_transform, parts, parts * p->width, known, p->width, stride, p->width, p->triangular ? UPPER_A : 0});
}

/* The processor follows a stream of values by itself only while it is read strictly in order. */
INLINE void fetch_panel(const factors *f, const solve_panel *p, bool forward) {
  const size_t bytes = smaller(panel_reals(f, p->width, p->taken, p->rest) * sizeof(real), AHEAD_BYTES);
  const uintptr_t start = (uintptr_t)p->values.row_transform;
  prefetch((const void *)(forward ? start + AHEAD_BYTES : start - AHEAD_BYTES), 0, bytes);
}

static outcome sweep(const factors *f, real *x, size_t stride, bool forward, buffer *scratch) {
  for (size_t turn = 0; turn < f->front_count; turn++) {
    const front_record record = f->records[forward ? turn : f->front_count - 1 - turn];
    const int32_t *slots = slots_of(f, &record);
    if (!slots) return OUT_OF_RANGE;
    for (size_t at = 0, count = record.panels; at < count; at++) {
      solve_panel p;
      if (!find_panel(&p, f, slots, record.size, forward ? at : count - 1 - at)) return OUT_OF_RANGE;
      real *y = grow(scratch + PANEL_SPACE, p.width * stride * sizeof(real), 0);
      if (!y) return OUT_OF_MEMORY;
      fetch_panel(f, &p, forward);
      if (forward) solve_forward(&p, x, y, stride, f->parts);
      else solve_backward(&p, x, y, stride, f->parts);
    }
  }
  return DONE;
}

/* The block may be in either precision. */
static void gather(real *x, size_t stride, const factors *f, const matrix *b, size_t column, size_t width) {
  for (size_t step = 0; step < f->size; step++, x += stride) {
    const size_t row = f->order[step], start = row_start(b, row) + column;
    if (step + 16 < f->size) prefetch_row(b, f->order[step + 16], column, width);
    if (b->single == (REAL_BYTES == 4)) {
      const real scale = (real)f->scales[row], *from = (const real *)b->data + start;
      size_t at = 0;
      for (; at + LANES <= width; at += LANES) store(x + at, scale * load(from + at));
      if (at < width) store(x + at, scale * load_first(from + at, width - at));
    } else {
      store(x + stride - LANES, (vector){0});
      for (size_t at = 0; at < width; at++) x[at] = (real)(f->scales[row] * ((const other_real *)b->data)[start + at]);
    }
  }
}

static void scatter(const matrix *out, size_t column, size_t width, const factors *f, const real *x, size_t stride) {
  for (size_t step = 0; step < f->size; step++, x += stride) {
    const size_t row = f->order[step], start = row_start(out, row) + column;
    const double scale = f->scales[f->size + row];
    if (step + 16 < f->size) prefetch_row(out, f->order[step + 16], column, width);
    if (out->single == (REAL_BYTES == 4)) scale_row((real *)out->data + start, (number){(real)scale, 0}, x, width, 1);
    else for (size_t at = 0; at < width; at++) ((other_real *)out->data)[start + at] = (other_real)(scale * x[at]);
  }
}

static outcome solve_fronts(matrix out, const factors *f, matrix b, buffer *scratch) {
  const size_t most = even_part(b.columns, SOLVE_ROW_BYTES / sizeof(real), LANES);
  real *x = grow(scratch + EVEN_STACK, f->size * most * sizeof(real), 0);
  outcome result = x ? DONE : OUT_OF_MEMORY;
  for (size_t column = 0; column < b.columns && result == DONE; column += most) {
    const size_t width = smaller(most, b.columns - column), stride = vectors_for(width) * LANES;
    gather(x, stride, f, &b, column, width);
    result = sweep(f, x, stride, true, scratch);
    if (result == DONE) result = sweep(f, x, stride, false, scratch);
    if (result == DONE) scatter(&out, column, width, f, x, stride);
  }
  return result;
}
