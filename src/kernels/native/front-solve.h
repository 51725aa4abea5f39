/* Solves with a multifrontal factorisation, a few columns at a time in a compact copy whose rows are in step order. */

enum { SOLVE_ROW_BYTES = 256, CACHED_BYTES = 256 * 1024 };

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

/* `vectors` is 0 for one column, which has no padding; else 1, 2, or more. */
INLINE outcome sweep(const factors *f, real *x, size_t stride, bool forward, buffer *scratch, int vectors, int parts) {
  for (size_t turn = 0; turn < f->front_count; turn++) {
    const front_record *record = f->records + (forward ? turn : f->front_count - 1 - turn);
    /* The way back meets the slots that the way there has checked. */
    const int32_t *slots = forward ? slots_of(f, record) : f->indices + record->slots;
    if (!slots) return OUT_OF_RANGE;
    for (size_t at = 0, count = record->panels; at < count; at++) {
      solve_panel p;
      if (!find_panel(&p, f, slots, record->size, forward ? at : count - 1 - at)) return OUT_OF_RANGE;
      real *y = grow(scratch + PANEL_SPACE, (vectors == 0 ? column_space(record->size) : p.width * stride) * sizeof(real), 0);
      if (!y) return OUT_OF_MEMORY;
      if (f->value_count * sizeof(real) > CACHED_BYTES) fetch_panel(f, &p, forward);
      if (vectors == 0 && forward) column_forward(&p, x, y);
      else if (vectors == 0) column_backward(&p, x, y);
      else if (vectors <= 2 && forward) narrow_forward(&p, x, y, vectors, parts);
      else if (vectors <= 2) narrow_backward(&p, x, y, vectors, parts);
      else if (forward) solve_forward(&p, x, y, stride, parts);
      else solve_backward(&p, x, y, stride, parts);
    }
  }
  return DONE;
}

INLINE outcome sweep_twice(const factors *f, real *x, size_t stride, buffer *scratch, int vectors, int parts) {
  const outcome result = sweep(f, x, stride, true, scratch, vectors, parts);
  return result == DONE ? sweep(f, x, stride, false, scratch, vectors, parts) : result;
}

static outcome solve_in_place(const factors *f, real *x, size_t stride, buffer *scratch) {
  if (stride == 1) return sweep_twice(f, x, stride, scratch, 0, 1);
  if (stride > 2 * LANES) return sweep_twice(f, x, stride, scratch, 3, f->parts);
  if (f->parts == 2) return stride == LANES ? sweep_twice(f, x, stride, scratch, 1, 2) : sweep_twice(f, x, stride, scratch, 2, 2);
  return stride == LANES ? sweep_twice(f, x, stride, scratch, 1, 1) : sweep_twice(f, x, stride, scratch, 2, 1);
}

/* The block may be in either precision. */
static void gather(real *x, size_t stride, const factors *f, const matrix *b, size_t column, size_t width) {
  if (stride == 1) {
    for (size_t step = 0; step < f->size; step++) {
      const size_t row = f->order[step], at = row_start(b, row) + column;
      x[step] = (real)(f->scales[row] * (b->single ? ((const float *)b->data)[at] : ((const double *)b->data)[at]));
    }
    return;
  }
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
  if (stride == 1) {
    for (size_t step = 0; step < f->size; step++) {
      const size_t row = f->order[step], at = row_start(out, row) + column;
      if (out->single) ((float *)out->data)[at] = (float)(f->scales[f->size + row] * x[step]);
      else ((double *)out->data)[at] = f->scales[f->size + row] * x[step];
    }
    return;
  }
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
    const size_t width = smaller(most, b.columns - column), stride = width == 1 ? 1 : vectors_for(width) * LANES;
    gather(x, stride, f, &b, column, width);
    result = solve_in_place(f, x, stride, scratch);
    if (result == DONE) scatter(&out, column, width, f, x, stride);
  }
  return result;
}
