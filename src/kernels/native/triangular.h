/* Solves with a sparse L D U, a few columns at a time in a compact copy. */

#define SOLVE_VECTORS 2

INLINE bool solve_panel(const matrix *out, const triangles *f, const matrix *b, vector *work, size_t column, int vectors,
                        size_t last) {
  const size_t size = b->rows;
  const real *lower = f->lower.values, *upper = f->upper.values, *inverse_pivots = f->inverse_pivots;
  const int32_t *lower_indices = f->lower.indices, *upper_indices = f->upper.indices;
  for (size_t row = 0; row < size; row++)
    UNROLLED(int v = 0; v < vectors; v++) work[row * vectors + v] = load_of(row_of(b, f->row_order[row]) + column, v, vectors, last);

  for (size_t row = 0; row < size; row++) {
    vector known[SOLVE_VECTORS];
    UNROLLED(int v = 0; v < vectors; v++) known[v] = work[row * vectors + v];
    for (int32_t entry = f->lower.pointers[row], end = f->lower.pointers[row + 1]; entry < end; entry++) {
      size_t target = (uint32_t)lower_indices[entry];
      if (target >= size) return false;
      real value = lower[entry];
      UNROLLED(int v = 0; v < vectors; v++) work[target * vectors + v] -= value * known[v];
    }
  }

  for (size_t row = size; row-- > 0;) {
    /* Far entries come first, in two sums: the near ones wait for the rows just solved. */
    vector sums[2][SOLVE_VECTORS] = {{{0}}};
    int32_t first = f->upper.pointers[row], entry = f->upper.pointers[row + 1];
    while (entry > first) UNROLLED(int turn = 0; turn < 2; turn++) {
      if (--entry < first) break;
      size_t source = (uint32_t)upper_indices[entry];
      if (source >= size) return false;
      UNROLLED(int v = 0; v < vectors; v++) sums[turn][v] += upper[entry] * work[source * vectors + v];
    }
    UNROLLED(int v = 0; v < vectors; v++) {
      vector value = work[row * vectors + v] * inverse_pivots[row] - (sums[0][v] + sums[1][v]);
      work[row * vectors + v] = value;
      store_of(row_of(out, f->column_order[row]) + column, v, vectors, last, value);
    }
  }
  return true;
}

static bool solve_column(const matrix *out, const triangles *f, const matrix *b, real *restrict work) {
  const size_t size = b->rows;
  const real *lower = f->lower.values, *upper = f->upper.values, *inverse_pivots = f->inverse_pivots;
  const int32_t *lower_indices = f->lower.indices, *upper_indices = f->upper.indices;
  for (size_t row = 0; row < size; row++) work[row] = *row_of(b, f->row_order[row]);

  for (size_t row = 0; row < size; row++) {
    real known = work[row];
    _Pragma("GCC unroll 4") for (int32_t entry = f->lower.pointers[row], end = f->lower.pointers[row + 1]; entry < end; entry++) {
      size_t target = (uint32_t)lower_indices[entry];
      if (target >= size) return false;
      work[target] -= lower[entry] * known;
    }
  }

  for (size_t row = size; row-- > 0;) {
    real sums[4] = {0};
    int32_t first = f->upper.pointers[row], entry = f->upper.pointers[row + 1];
    while (entry > first) UNROLLED(int turn = 0; turn < 4; turn++) {
      if (--entry < first) break;
      size_t source = (uint32_t)upper_indices[entry];
      if (source >= size) return false;
      sums[turn] += upper[entry] * work[source];
    }
    work[row] = work[row] * inverse_pivots[row] - ((sums[0] + sums[1]) + (sums[2] + sums[3]));
    *row_of(out, f->column_order[row]) = work[row];
  }
  return true;
}

static bool solve(matrix out, const triangles *factors, matrix b, void *scratch) {
  _Static_assert(SOLVE_VECTORS * VECTOR_BYTES <= SOLVE_ROW_BYTES, "a panel must fit the scratch space");
  if (b.columns == 1) return solve_column(&out, factors, &b, scratch);
  for (size_t column = 0; column < b.columns; column += SOLVE_VECTORS * LANES) {
    size_t width = smaller(SOLVE_VECTORS * LANES, b.columns - column);
    bool valid = width > LANES ? solve_panel(&out, factors, &b, scratch, column, 2, last_lanes(width))
                               : solve_panel(&out, factors, &b, scratch, column, 1, width);
    if (!valid) return false;
  }
  return true;
}
