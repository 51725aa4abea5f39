/* Rows of a product of two sparse matrices (Gustavson, 1978). */

typedef struct {
  double *sums;
  int32_t *last_row, *found;
  size_t columns;
} row_accumulator;

/* Returns the number of columns found, or -1 at a bad index. */
static inline __attribute__((always_inline)) ptrdiff_t accumulate_row(row_accumulator r, sparse_rows a, sparse_rows b, int32_t row,
                                                                      bool with_values) {
  ptrdiff_t count = 0;
  for (int32_t at = a.pointers[row], end = a.pointers[row + 1]; at < end; at++) {
    const size_t middle = (uint32_t)a.indices[at];
    const double value = a.values[at];
    if (value == 0) continue;
    if (middle >= b.size) return -1;
    const size_t first = (size_t)b.pointers[middle], last = (size_t)b.pointers[middle + 1];
    if (first > last || last > b.capacity) return -1;
    for (size_t entry = first; entry < last; entry++) {
      const uint32_t column = (uint32_t)b.indices[entry];
      if (column >= r.columns) return -1;
      if (with_values) r.found[count] = (int32_t)column, r.sums[column] += value * b.values[entry];
      count += r.last_row[column] != row;
      r.last_row[column] = row;
    }
  }
  return count;
}

KERNEL(multiply_sparse) {
  BEGIN_LOOP();
  sparse_rows out = take_unchecked_rows(&c), a = take_unchecked_rows(&c), b = take_unchecked_rows(&c);
  size_t columns = take_count(&c, INT32_MAX), from = take_count(&c, INT32_MAX), to = take_count(&c, INT32_MAX);
  require(&c, from <= to && to <= a.size && out.size == a.size, "the range is not in the matrices");
  if (!c.error) require(&c, spans(a.pointers, from, to, a.capacity), BAD_POINTERS);
  if (!c.error && out.capacity > 0) require(&c, spans(out.pointers, from, to, out.capacity), BAD_POINTERS);
  if (c.error || !reserve_scratch(&c, self, (columns + 1) * (sizeof(double) + 2 * sizeof(int32_t)))) return finish(&c);
  double *sums = memset(self->scratch, 0, columns * sizeof(double));
  int32_t *last_row = memset(sums + columns, -1, columns * sizeof(int32_t));
  const row_accumulator r = {sums, last_row, last_row + columns, columns};
  int32_t *pointers = (int32_t *)out.pointers, *indices = (int32_t *)out.indices;
  for (int32_t row = (int32_t)from; (size_t)row < to; row++) {
    const ptrdiff_t count = out.capacity > 0 ? accumulate_row(r, a, b, row, true) : accumulate_row(r, a, b, row, false);
    if (!require(&c, count >= 0, BAD_INDEX)) break;
    if (out.capacity == 0) {
      pointers[row + 1] = (int32_t)count;
      continue;
    }
    const size_t first = (size_t)pointers[row];
    if (!require(&c, count == pointers[row + 1] - pointers[row], NO_PLACE)) break;
    for (ptrdiff_t at = 0; at < count; at++) {
      out.values[first + at] = sums[indices[first + at] = r.found[at]];
      sums[r.found[at]] = 0;
    }
  }
  return finish(&c);
}
