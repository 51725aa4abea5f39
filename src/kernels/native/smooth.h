/* One Jacobi sweep, or a residual, on a block: the product and the update in one pass. */

INLINE void smooth_tile(real *out, sparse m, matrix x, const real *own, const real *b, const real *weight, size_t row,
                        size_t column, int vectors, size_t last) {
  vector sums[ROW_VECTORS];
  UNROLLED(int v = 0; v < vectors; v++) sums[v] = load_of(b + column, v, vectors, last);
  for (int32_t entry = m.pointers[row], end = m.pointers[row + 1]; entry < end; entry++) {
    const real *from = operand_of(&m, entry, &x) + column, value = ((const real *)m.values)[entry];
    UNROLLED(int v = 0; v < vectors; v++) sums[v] -= value * load_of(from, v, vectors, last);
  }
  UNROLLED(int v = 0; v < vectors; v++)
    store_of(out + column, v, vectors, last, weight ? load_of(own + column, v, vectors, last) + *weight * sums[v] : sums[v]);
}

/* With one column, a vector would be all but empty. Two sums hide the latency of the additions. */
INLINE void smooth_column(matrix out, sparse m, matrix x, matrix b, const real *weights, size_t first_row) {
  const real *values = m.values;
  for (size_t row = 0; row < out.rows; row++) {
    real even = *row_of(&b, row), odd = 0;
    ptrdiff_t entry = m.pointers[row];
    const ptrdiff_t end = m.pointers[row + 1];
    for (; entry + 1 < end; entry += 2) {
      even -= values[entry] * *operand_of(&m, entry, &x);
      odd -= values[entry + 1] * *operand_of(&m, entry + 1, &x);
      __asm__("" : "+r"(entry)); /* Keeps the loop scalar, as in multiply_column. */
    }
    if (entry < end) even -= values[entry] * *operand_of(&m, entry, &x);
    *row_of(&out, row) = weights ? *row_of(&x, first_row + row) + weights[row] * (even + odd) : even + odd;
  }
}

static bool smooth(matrix out, sparse m, matrix x, matrix b, const void *weights, size_t first_row) {
  lookahead ahead;
  if (!begin_pass(&ahead, &m, out.rows, &x)) return false;
  if (x.columns == 1) {
    smooth_column(out, m, x, b, weights, first_row);
    return true;
  }
  const size_t whole = (x.columns - 1) / ROW_COLUMNS * ROW_COLUMNS, rest = x.columns - whole;
  WITH_ROW_VECTORS(vectors_for(rest), for (size_t row = 0; row < out.rows; row++) {
    real *to = row_of(&out, row);
    const real *own = row_of(&x, first_row + row), *given = row_of(&b, row);
    const real *weight = weights ? (const real *)weights + row : NULL;
    prefetch_operands(&ahead, &m, row, &x);
    for (size_t column = 0; column < whole; column += ROW_COLUMNS)
      smooth_tile(to, m, x, own, given, weight, row, column, ROW_VECTORS, LANES);
    smooth_tile(to, m, x, own, given, weight, row, whole, VECTORS, last_lanes(rest));
  })
  return true;
}
