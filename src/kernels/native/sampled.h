/* Chosen entries of a dense product. Several rows of `y` at a time share the loads of one row of `x`. */

static bool sample_products(matrix out, sparse pattern, matrix x, matrix y) {
  lookahead ahead;
  if (!begin_pass(&ahead, &pattern, x.rows, &y)) return false;
  for (size_t row = 0; row < x.rows; row++) {
    prefetch_operands(&ahead, &pattern, row, &y);
    for (int32_t entry = pattern.pointers[row], end = pattern.pointers[row + 1]; entry < end; entry += DOT_ROWS) {
      size_t count = smaller(DOT_ROWS, (size_t)(end - entry));
      const real *lines[DOT_ROWS];
      UNROLLED(size_t r = 0; r < DOT_ROWS; r++) lines[r] = operand_of(&pattern, entry + (int32_t)smaller(r, count - 1), &y);
      dot_results sums;
      dots(&sums, lines, row_of(&x, row), x.columns);
      UNROLLED(size_t r = 0; r < DOT_ROWS; r++) if (r < count) ((real *)out.data)[entry + r] += sums[r];
    }
  }
  return true;
}
