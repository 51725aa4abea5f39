/* Sparse matrices with one pattern times a block: one pass over the pattern serves every term. */

INLINE bool indices_below(const sparse *m, size_t rows, size_t limit) {
  uint32_t largest = 0;
  for (int32_t entry = m->pointers[0]; entry < m->pointers[rows]; entry++)
    if ((uint32_t)m->indices[entry] > largest) largest = (uint32_t)m->indices[entry];
  return m->pointers[0] == m->pointers[rows] || largest < limit;
}

INLINE const real *values_of(const sparse *m, int32_t entry) { return (const real *)m->values + (size_t)entry * m->stride; }
INLINE const real *operand_of(const sparse *m, int32_t entry, const matrix *x) {
  return (const real *)x->data + (size_t)m->indices[entry] * x->stride;
}

INLINE void spread_tile(const matrix *out, const sparse *m, const matrix *x, size_t first_row, size_t end_row, size_t term,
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
INLINE void spread_column(const matrix *out, const sparse *m, const matrix *x, size_t term, int vectors, size_t last) {
  for (size_t row = 0; row < out->rows; row++) {
    vector sums[TILE_VECTORS] = {{0}};
    for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++)
      UNROLLED(int v = 0; v < vectors; v++)
        sums[v] += *operand_of(m, entry, x) * load_of(values_of(m, entry) + term, v, vectors, last);
    UNROLLED(int v = 0; v < vectors; v++) store_of(row_of(out, row) + term, v, vectors, last, sums[v]);
  }
}

INLINE real row_times_column(const sparse *m, size_t row, const matrix *x) {
  real sum = 0;
  for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++)
    sum += *values_of(m, entry) * *operand_of(m, entry, x);
  return sum;
}

static bool spread(matrix out, sparse m, matrix x) {
  enum { ROWS_AT_ONCE = 8 };
  if (!indices_below(&m, out.rows, x.rows)) return false;
  if (out.columns == 1) {
    for (size_t row = 0; row < out.rows; row++) *row_of(&out, row) = row_times_column(&m, row, &x);
  } else if (x.columns == 1) {
    for (size_t term = 0; term < m.terms; term += TILE_COLUMNS) {
      size_t width = smaller(TILE_COLUMNS, m.terms - term);
      WITH_VECTORS(vectors_for(width), spread_column(&out, &m, &x, term, VECTORS, last_lanes(width)))
    }
  } else {
    for (size_t row = 0; row < out.rows; row += ROWS_AT_ONCE)
      for (size_t column = 0; column < x.columns; column += TILE_COLUMNS)
        for (size_t term = 0; term < m.terms; term += TILE_ROWS) {
          size_t width = smaller(TILE_COLUMNS, x.columns - column), end = smaller(row + ROWS_AT_ONCE, out.rows);
          WITH_ROWS(smaller(TILE_ROWS, m.terms - term),
                    WITH_VECTORS(vectors_for(width),
                                 spread_tile(&out, &m, &x, row, end, term, ROWS, column, VECTORS, last_lanes(width))))
        }
  }
  return true;
}

INLINE void collect_tile(const matrix *out, const sparse *m, const matrix *z, real alpha, size_t row, size_t column,
                         int vectors, size_t last) {
  /* Separate sums for terms in turn hide the latency of the additions. */
  enum { CHAINS = 3 };
  vector sums[CHAINS][TILE_VECTORS] = {{{0}}};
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

INLINE void collect_column(const matrix *out, const sparse *m, const matrix *z, real alpha, size_t term, int vectors,
                           size_t last) {
  for (size_t row = 0; row < out->rows; row++) {
    vector sums[TILE_VECTORS] = {{0}};
    for (int32_t entry = m->pointers[row]; entry < m->pointers[row + 1]; entry++)
      UNROLLED(int v = 0; v < vectors; v++)
        sums[v] += load_of(values_of(m, entry) + term, v, vectors, last) * load_of(operand_of(m, entry, z) + term, v, vectors, last);
    UNROLLED(int v = 1; v < vectors; v++) sums[0] += sums[v];
    *row_of(out, row) += alpha * sum_of_lanes(sums[0]);
  }
}

static bool collect(matrix out, sparse m, matrix z, double alpha) {
  if (!indices_below(&m, out.rows, z.rows)) return false;
  if (z.columns == 1) {
    for (size_t row = 0; row < out.rows; row++) *row_of(&out, row) += (real)alpha * row_times_column(&m, row, &z);
  } else if (out.columns == 1) {
    for (size_t term = 0; term < m.terms; term += TILE_COLUMNS) {
      size_t width = smaller(TILE_COLUMNS, m.terms - term);
      WITH_VECTORS(vectors_for(width), collect_column(&out, &m, &z, (real)alpha, term, VECTORS, last_lanes(width)))
    }
  } else {
    for (size_t row = 0; row < out.rows; row++)
      for (size_t column = 0; column < out.columns; column += TILE_COLUMNS) {
        size_t width = smaller(TILE_COLUMNS, out.columns - column);
        WITH_VECTORS(vectors_for(width), collect_tile(&out, &m, &z, (real)alpha, row, column, VECTORS, last_lanes(width)))
      }
  }
  return true;
}
