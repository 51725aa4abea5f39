/* A factor against one column, through all terms at once. Each row of the factor is read once, and in order. */

/* The sum over the entries of one term in one row, from `*entry` on, which moves past them. */
INLINE real term_times_column(const sparse *m, const int32_t *terms, int32_t *entry, int32_t end, const matrix *q) {
  int32_t at = *entry, term = terms[at];
  real sum = 0;
  do sum += *values_of(m, at) * *operand_of(m, at, q);
  while (++at < end && terms[at] == term);
  *entry = at;
  return sum;
}

INLINE void prefetch_row(const matrix *y, size_t row) {
  for (size_t at = 0; row < y->rows && at < y->columns; at += 64 / REAL_BYTES) __builtin_prefetch(row_of(y, row) + at);
}

static bool project_column(matrix out, sparse m, const int32_t *terms, matrix y, matrix q) {
  sparse by_term = {.pointers = m.pointers, .indices = terms};
  if (!indices_below(&m, y.rows, q.rows) || !indices_below(&by_term, y.rows, out.rows)) return false;
  const size_t whole = (y.columns - 1) / LANES * LANES, last = y.columns - whole;
  for (size_t row = 0; row < y.rows; row++) {
    const real *from = row_of(&y, row);
    prefetch_row(&y, row + 4);
    for (int32_t entry = m.pointers[row], end = m.pointers[row + 1]; entry < end;) {
      real *to = row_of(&out, terms[entry]);
      real scale = term_times_column(&m, terms, &entry, end, &q);
      if (y.columns == 1) {
        *to += scale * *from;
        continue;
      }
      _Pragma("GCC unroll 4") for (size_t at = 0; at < whole; at += LANES) store(to + at, load(to + at) + scale * load(from + at));
      store_first(to + whole, load_first(to + whole, last) + scale * load_first(from + whole, last), last);
    }
  }
  return true;
}

static bool sample_products(matrix out, sparse by_term, matrix x, matrix c) {
  if (!indices_below(&by_term, x.rows, c.rows)) return false;
  const size_t whole = (x.columns - 1) / LANES * LANES, last = x.columns - whole;
  for (size_t row = 0; row < x.rows; row++) {
    const real *from = row_of(&x, row);
    const vector tail = load_first(from + whole, last);
    prefetch_row(&x, row + 4);
    for (int32_t entry = by_term.pointers[row], end = by_term.pointers[row + 1]; entry < end;) {
      int32_t term = by_term.indices[entry];
      const real *line = row_of(&c, term);
      vector even = tail * load_first(line + whole, last), odd = {0};
      size_t at = 0;
      for (; at + 2 * LANES <= whole; at += 2 * LANES) {
        even += load(from + at) * load(line + at);
        odd += load(from + at + LANES) * load(line + at + LANES);
      }
      if (at < whole) odd += load(from + at) * load(line + at);
      real sum = sum_of_lanes(even + odd);
      do *row_of(&out, entry) = sum;
      while (++entry < end && by_term.indices[entry] == term);
    }
  }
  return true;
}
