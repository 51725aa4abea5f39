/* See `chooseColumns` in ../terms/loops.ts. */

enum { COLUMN_BAND = 8 };

/* The bands of term `t` that stay are those from `from[t]` to `to[t]`, as positions in `errors`. */
static void cut_ends(const double *errors, size_t *from, size_t *to, size_t terms, double allowed) {
  for (double left = allowed;;) {
    double least = left;
    size_t weakest = 0;
    bool at_start = false;
    for (size_t term = 1; term < terms; term++) {
      if (from[term] == to[term]) continue;
      if (errors[to[term] - 1] <= least) least = errors[to[term] - 1], weakest = term, at_start = false;
      if (errors[from[term]] <= least) least = errors[from[term]], weakest = term, at_start = true;
    }
    if (weakest == 0) return;
    left -= least;
    if (at_start) from[weakest]++;
    else to[weakest]--;
  }
}

KERNEL(choose_columns) {
  BEGIN_LOOP();
  const matrix choices = take_double_matrix(&c), squares = take_matrix(&c), small = take_matrix(&c);
  const size_t terms = choices.rows, columns = small.columns, bands = (columns + COLUMN_BAND - 1) / COLUMN_BAND;
  const double *strengths = take_doubles(&c, terms), allowed = take_number(&c), least_row = take_number(&c);
  require(&c, choices.columns == 3 && small.rows == terms && squares.rows == 1 && squares.columns == columns, "the shapes do not match");
  require(&c, !squares.picked && !small.picked, "an operand has picked rows");
  if (c.error || !reserve_scratch(&c, self, 8 + terms * (bands * sizeof(double) + 2 * sizeof(size_t)))) return finish(&c);
  double *errors = memset(self->scratch, 0, terms * bands * sizeof(double));
  size_t *from = (size_t *)(errors + terms * bands), *to = from + terms;
  for (size_t term = 0; term < terms; term++) {
    from[term] = term * bands, to[term] = from[term] + bands;
    for (size_t column = 0; column < columns; column++)
      errors[from[term] + column / COLUMN_BAND] += real_at(squares.data, squares.single, column) * real_at(small.data, small.single, term * small.stride + column);
    for (size_t band = from[term]; band < to[term]; band++) errors[band] *= strengths[term] * strengths[term];
  }
  cut_ends(errors, from, to, terms, allowed);
  for (size_t term = 0; term < terms; term++) {
    const size_t first = within(COLUMN_BAND * (from[term] - term * bands), 0, columns);
    const size_t end = within(COLUMN_BAND * (to[term] - term * bands), 0, columns);
    double largest = 0, *chosen = doubles_at(&choices, term);
    for (size_t column = first; column < end; column++) {
      const double square = real_at(small.data, small.single, term * small.stride + column);
      if (square > largest) largest = square;
    }
    chosen[FIRST_COLUMN] = (double)first, chosen[END_COLUMN] = (double)end;
    chosen[LEAST_SQUARE] = term > 0 && largest > 0 ? least_row / largest : 0;
  }
  return finish(&c);
}
