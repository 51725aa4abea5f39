/* Gaussian elimination with partial pivoting on [A | B], a panel of columns at a time. */
enum { DENSE_PANEL = 16 };

INLINE matrix window_of(const matrix *m, size_t row, size_t column, size_t rows, size_t columns) {
  return (matrix){row_of(m, row) + column, rows, columns, m->stride, NULL, m->single};
}

/* Leaves the multipliers below the panel's diagonal, and the inverse pivots on it. */
static bool eliminate_panel(const matrix *m, size_t first, size_t end) {
  for (size_t k = first; k < end; k++) {
    size_t best = k;
    real largest = 0;
    for (size_t row = k; row < m->rows; row++) {
      real size = BY_PRECISION(__builtin_fabsf, __builtin_fabs)(row_of(m, row)[k]);
      if (size > largest) largest = size, best = row;
    }
    if (!(largest > 0)) return false;
    real *pivot_row = row_of(m, k), *other = row_of(m, best);
    for (size_t at = first; best != k && at < m->columns; at++) {
      real kept = pivot_row[at];
      pivot_row[at] = other[at], other[at] = kept;
    }
    const real inverse = pivot_row[k] = 1 / pivot_row[k];
    if (end - first < DENSE_PANEL) {
      for (size_t row = k + 1; row < m->rows; row++) {
        real *line = row_of(m, row), multiplier = line[k] *= inverse;
        for (size_t at = k + 1; at < end; at++) line[at] -= multiplier * pivot_row[at];
      }
      continue;
    }
    /* Whole vectors, with zeros in the finished columns, spare the loop its branches. */
    real rest[DENSE_PANEL] = {0};
    memcpy(rest + (k + 1 - first), pivot_row + k + 1, (end - k - 1) * sizeof(real));
    for (size_t row = k + 1; row < m->rows; row++) {
      real *line = row_of(m, row), multiplier = line[k] * inverse;
      for (size_t at = 0; at < DENSE_PANEL; at += LANES)
        store(line + first + at, load(line + first + at) - multiplier * load(rest + at));
      line[k] = multiplier;
    }
  }
  return true;
}

static bool solve_dense(matrix m, void *scratch) {
  const size_t n = m.rows, width = m.columns - n;
  for (size_t first = 0; first < n; first += DENSE_PANEL) {
    const size_t end = smaller(n, first + DENSE_PANEL), after = m.columns - end;
    if (!eliminate_panel(&m, first, end)) return false;
    for (size_t row = first + 1; row < end; row++)
      for (size_t k = first; k < row; k++) axpby_row(row_of(&m, row) + end, -row_of(&m, row)[k], row_of(&m, k) + end, 1, after);
    if (end < n)
      multiply(window_of(&m, end, end, n - end, after), window_of(&m, end, first, n - end, end - first),
               window_of(&m, first, end, end - first, after), -1, ADD, scratch);
  }
  for (size_t end = n, first; end > 0 && width > 0; end = first) {
    first = (end - 1) / DENSE_PANEL * DENSE_PANEL;
    if (end < n)
      multiply(window_of(&m, first, n, end - first, width), window_of(&m, first, end, end - first, n - end),
               window_of(&m, end, n, n - end, width), -1, ADD, scratch);
    for (size_t row = end; row-- > first;) {
      real *line = row_of(&m, row);
      for (size_t k = row + 1; k < end; k++) {
        if (width == 1) line[n] -= line[k] * row_of(&m, k)[n];
        else axpby_row(line + n, -line[k], row_of(&m, k) + n, 1, width);
      }
      for (size_t at = n; at < m.columns; at++) line[at] *= line[row];
    }
  }
  return true;
}
