/* Sparse matrices with one pattern times a block: one pass over the pattern serves every term. */

/* Fetches the operand's rows, and the values, before the pass over the pattern reaches them. */
typedef struct {
  /* Whether the pattern uses most rows from `next` to `last`. They are then taken to come in about that order. */
  bool sweeps;
  size_t next, last;
  int32_t end_entry;
} lookahead;

/* Returns false if an index is not a row of `x`. */
INLINE bool begin_pass(lookahead *ahead, const sparse *m, size_t rows, const matrix *x) {
  uint32_t least = UINT32_MAX, largest = 0;
  const size_t first = m->pointers[0], end = m->pointers[rows];
  for (size_t entry = first; entry < end; entry++) {
    uint32_t index = (uint32_t)m->indices[entry];
    least = index < least ? index : least;
    largest = index > largest ? index : largest;
  }
  *ahead = (lookahead){.sweeps = end - first > 2 * (size_t)(largest - least), .next = least, .last = largest, .end_entry = (int32_t)end};
  return first == end || largest < x->rows;
}

INLINE void prefetch_values(const sparse *m, size_t row) {
  size_t bytes = m->stride * REAL_BYTES, from = m->pointers[row], to = m->pointers[row + 1];
  prefetch(m->values, from * bytes + AHEAD_BYTES, (to - from) * bytes);
}

INLINE void prefetch_operands(lookahead *ahead, const sparse *m, size_t row, const matrix *x) {
  enum { SWEEP_ROWS = 48 };
  const int32_t from = m->pointers[row], to = m->pointers[row + 1];
  if (!ahead->sweeps) {
    if (x->stride <= TILE_COLUMNS) return; /* A narrow block is usually in a cache already. */
    const size_t distance = rows_ahead(x->columns), end = smaller(to + distance, ahead->end_entry);
    for (size_t entry = from + distance; entry < end; entry++) prefetch_row(x, m->indices[entry], 0, x->columns);
  } else if (from < to && x->stride >= x->columns + LANES && x->columns <= LANES) {
    /* The processor follows a sweep over long or gapless rows by itself. */
    size_t end = smaller(ahead->last, m->indices[to - 1] + SWEEP_ROWS);
    for (; ahead->next <= end; ahead->next++) prefetch_row(x, ahead->next, 0, x->columns);
  }
}

INLINE const real *values_of(const sparse *m, ptrdiff_t entry) { return (const real *)m->values + (size_t)entry * m->stride; }
INLINE const real *operand_of(const sparse *m, ptrdiff_t entry, const matrix *x) {
  return (const real *)x->data + (size_t)m->indices[entry] * x->stride;
}

INLINE void sparse_multiply_tile(const matrix *out, const sparse *m, const matrix *x, size_t first_row, size_t end_row, size_t term,
                        int terms, size_t column, int vectors, size_t last) {
  for (size_t row = first_row; row < end_row; row++) {
    vector sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED(int t = 0; t < terms; t++) UNROLLED(int v = 0; v < vectors; v++) sums[t][v] = (vector){0};
    for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++) {
      const real *from = operand_of(m, entry, x) + column, *values = values_of(m, entry) + term;
      vector line[TILE_VECTORS];
      UNROLLED(int v = 0; v < vectors; v++) line[v] = load_of(from, v, vectors, last);
      UNROLLED(int t = 0; t < terms; t++) UNROLLED(int v = 0; v < vectors; v++) sums[t][v] += values[t] * line[v];
    }
    real *to = row_of(out, row) + term * x->columns + column;
    UNROLLED(int t = 0; t < terms; t++)
      UNROLLED(int v = 0; v < vectors; v++) store_of(to + t * x->columns, v, vectors, last, sums[t][v]);
  }
}

/* With one column, the vectors run along the terms instead. */
INLINE void sparse_multiply_column(const matrix *out, const sparse *m, const matrix *x, size_t term, int vectors, size_t last) {
  for (size_t row = 0; row < out->rows; row++) {
    vector sums[ROW_VECTORS] = {{0}};
    prefetch_values(m, row);
    for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++)
      UNROLLED(int v = 0; v < vectors; v++)
        sums[v] += *operand_of(m, entry, x) * load_of(values_of(m, entry) + term, v, vectors, last);
    UNROLLED(int v = 0; v < vectors; v++) store_of(row_of(out, row) + term, v, vectors, last, sums[v]);
  }
}

INLINE void multiply_column(matrix out, sparse m, matrix x, real alpha, bool add) {
  ptrdiff_t entry = m.pointers[0];
  for (size_t row = 0; row < out.rows; row++) {
    real sum = 0;
    for (ptrdiff_t end = m.pointers[row + 1]; entry < end; entry++) {
      sum += *values_of(&m, entry) * *operand_of(&m, entry, &x);
      __asm__("" : "+r"(entry)); /* Keeps the loop scalar: rows are too short to repay the set-up of a vector loop. */
    }
    write_entry(row_of(&out, row), alpha * sum, add);
  }
}

/* One matrix times one column. The first branch is compiled for the usual case alone. */
static __attribute__((noinline)) void matrix_times_column(matrix out, sparse m, matrix x, real alpha, bool add) {
  if (m.stride == 1 && x.stride == 1 && out.stride == 1 && !out.picked && !add) multiply_column(out, m, x, 1, false);
  else multiply_column(out, m, x, alpha, add);
}

/* One matrix times a block: no other term shares the loads, so a tile is one row. */
INLINE void single_term_tile(real *out, sparse m, matrix x, size_t row, size_t column, int vectors, size_t last, real alpha,
                             bool add) {
  vector sums[ROW_VECTORS];
  UNROLLED(int v = 0; v < vectors; v++) sums[v] = (vector){0};
  for (int32_t entry = m.pointers[row], end = m.pointers[row + 1]; entry < end; entry++) {
    const real *from = operand_of(&m, entry, &x) + column, value = *values_of(&m, entry);
    UNROLLED(int v = 0; v < vectors; v++) sums[v] += value * load_of(from, v, vectors, last);
  }
  UNROLLED(int v = 0; v < vectors; v++)
    store_of(out + column, v, vectors, last, add ? load_of(out + column, v, vectors, last) + alpha * sums[v] : alpha * sums[v]);
}

static __attribute__((noinline)) void matrix_times_block(matrix out, sparse m, matrix x, lookahead ahead, real alpha, bool add) {
  const size_t whole = (x.columns - 1) / ROW_COLUMNS * ROW_COLUMNS, rest = x.columns - whole;
  WITH_ROW_VECTORS(vectors_for(rest), for (size_t row = 0; row < out.rows; row++) {
    real *to = row_of(&out, row);
    prefetch_operands(&ahead, &m, row, &x);
    if (add) prefetch_ahead(&out, row);
    for (size_t column = 0; column < whole; column += ROW_COLUMNS)
      single_term_tile(to, m, x, row, column, ROW_VECTORS, LANES, alpha, add);
    single_term_tile(to, m, x, row, whole, VECTORS, last_lanes(rest), alpha, add);
  })
}

static bool sparse_multiply(matrix out, sparse m, matrix x) {
  enum { ROWS_AT_ONCE = 8 };
  lookahead ahead;
  if (!begin_pass(&ahead, &m, out.rows, &x)) return false;
  if (out.columns == 1) {
    matrix_times_column(out, m, x, 1, false);
  } else if (m.terms == 1) {
    matrix_times_block(out, m, x, ahead, 1, false);
  } else if (x.columns == 1) {
    for (size_t term = 0; term < m.terms; term += ROW_COLUMNS) {
      size_t width = smaller(ROW_COLUMNS, m.terms - term);
      WITH_ROW_VECTORS(vectors_for(width), sparse_multiply_column(&out, &m, &x, term, VECTORS, last_lanes(width)))
    }
  } else {
    for (size_t row = 0; row < out.rows; row += ROWS_AT_ONCE) {
      for (size_t at = row; at < smaller(row + ROWS_AT_ONCE, out.rows); at++) prefetch_values(&m, at), prefetch_operands(&ahead, &m, at, &x);
      for (size_t column = 0; column < x.columns; column += TILE_COLUMNS)
        for (size_t term = 0; term < m.terms; term += TILE_ROWS) {
          size_t width = smaller(TILE_COLUMNS, x.columns - column), end = smaller(row + ROWS_AT_ONCE, out.rows);
          WITH_ROWS(smaller(TILE_ROWS, m.terms - term),
                    WITH_VECTORS(vectors_for(width),
                                 sparse_multiply_tile(&out, &m, &x, row, end, term, ROWS, column, VECTORS, last_lanes(width))))
        }
    }
  }
  return true;
}

enum { ACCUMULATE_VECTORS = 4 };

INLINE void sparse_accumulate_tile(const matrix *out, const sparse *m, const matrix *z, real alpha, size_t row, size_t column,
                         int vectors, size_t last) {
  /* Separate sums for terms in turn hide the latency of the additions. */
  enum { CHAINS = 3 };
  vector sums[CHAINS][ACCUMULATE_VECTORS] = {{{0}}};
  for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++) {
    const real *from = operand_of(m, entry, z) + column, *values = values_of(m, entry);
    size_t term = 0;
    for (; term + CHAINS <= m->terms; term += CHAINS)
      UNROLLED(int t = 0; t < CHAINS; t++) UNROLLED(int v = 0; v < vectors; v++)
        sums[t][v] += values[term + t] * load_of(from + (term + t) * out->columns, v, vectors, last);
    for (; term < m->terms; term++)
      UNROLLED(int v = 0; v < vectors; v++) sums[0][v] += values[term] * load_of(from + term * out->columns, v, vectors, last);
  }
  real *to = row_of(out, row) + column;
  UNROLLED(int v = 0; v < vectors; v++)
    store_of(to, v, vectors, last, load_of(to, v, vectors, last) + alpha * (sums[0][v] + sums[1][v] + sums[2][v]));
}

INLINE void sparse_accumulate_column(const matrix *out, const sparse *m, const matrix *z, real alpha, size_t term, int vectors,
                           size_t last) {
  for (size_t row = 0; row < out->rows; row++) {
    vector sums[ROW_VECTORS] = {{0}};
    prefetch_values(m, row);
    for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++)
      UNROLLED(int v = 0; v < vectors; v++)
        sums[v] += load_of(values_of(m, entry) + term, v, vectors, last) * load_of(operand_of(m, entry, z) + term, v, vectors, last);
    UNROLLED(int v = 1; v < vectors; v++) sums[0] += sums[v];
    *row_of(out, row) += alpha * sum_of_lanes(sums[0]);
  }
}

static bool sparse_accumulate(matrix out, sparse m, matrix z, double alpha) {
  lookahead ahead;
  if (!begin_pass(&ahead, &m, out.rows, &z)) return false;
  if (z.columns == 1) {
    matrix_times_column(out, m, z, (real)alpha, true);
  } else if (m.terms == 1) {
    matrix_times_block(out, m, z, ahead, (real)alpha, true);
  } else if (out.columns == 1) {
    for (size_t term = 0; term < m.terms; term += ROW_COLUMNS) {
      size_t width = smaller(ROW_COLUMNS, m.terms - term);
      WITH_ROW_VECTORS(vectors_for(width), sparse_accumulate_column(&out, &m, &z, (real)alpha, term, VECTORS, last_lanes(width)))
    }
  } else {
    for (size_t row = 0; row < out.rows; row++) {
      prefetch_values(&m, row), prefetch_operands(&ahead, &m, row, &z);
      for (size_t column = 0; column < out.columns; column += ACCUMULATE_VECTORS * LANES) {
        size_t width = smaller(ACCUMULATE_VECTORS * LANES, out.columns - column);
        switch (vectors_for(width)) { CASES_TO_FOUR(sparse_accumulate_tile(&out, &m, &z, (real)alpha, row, column, VECTORS, last_lanes(width))) }
      }
    }
  }
  return true;
}
