/* The arithmetic of a Cholesky factorisation on a known pattern. An entry of a panel is named by its place in the first row. */

KERNEL(add_permuted) {
  BEGIN_LOOP();
  sparse_rows upper = take_rows(&c);
  double *diagonal = take_doubles(&c, upper.size);
  sparse_rows m = take_square(&c);
  const int32_t *steps = take_order(&c, upper.size);
  require(&c, m.size == upper.size, "the shapes differ");
  for (size_t source = 0; source < m.size && !c.error; source++) {
    int32_t row = steps[source], last = upper.pointers[row + 1];
    for (int32_t at = m.pointers[source]; at < m.pointers[source + 1]; at++) {
      int32_t column = steps[m.indices[at]];
      if (column == row) diagonal[row] += m.values[at];
      if (column <= row) continue;
      int32_t entry = seek(upper.indices, upper.pointers[row], last, column);
      if (require(&c, entry < last && upper.indices[entry] == column, NO_PLACE)) upper.values[entry] += m.values[at];
    }
  }
  return finish(&c);
}

/* What `count` rows of a panel take from the row that `place` names. `starts` and `pivots` begin at the panel. */
static void sum_updates(double *restrict update, const double *values, const int32_t *starts, const double *pivots,
                        int32_t count, int32_t place) {
  int32_t length = starts[1] - starts[0], k = 0;
  memset(update + place, 0, (length - place) * sizeof(double));
  for (; k + 4 <= count; k += 4) {
    const double *a = values + starts[k] - k, *b = values + starts[k + 1] - k - 1;
    const double *c = values + starts[k + 2] - k - 2, *d = values + starts[k + 3] - k - 3;
    double by_a = a[place] * pivots[k], by_b = b[place] * pivots[k + 1];
    double by_c = c[place] * pivots[k + 2], by_d = d[place] * pivots[k + 3];
    for (int32_t at = place; at < length; at++) update[at] += by_a * a[at] + by_b * b[at] + (by_c * c[at] + by_d * d[at]);
  }
  for (; k < count; k++) {
    const double *a = values + starts[k] - k;
    double by_a = a[place] * pivots[k];
    for (int32_t at = place; at < length; at++) update[at] += by_a * a[at];
  }
}

/* `columns` are those of the update, whose first names the row. Returns false where the pattern has no place. */
static bool subtract_update(const double *update, const int32_t *columns, int32_t count, sparse_rows upper, double *pivots) {
  int32_t row = columns[0], entry = upper.pointers[row], last = upper.pointers[row + 1];
  pivots[row] -= update[0];
  if (last - entry == count - 1) {
    /* With as many places as entries there is nothing to look for. */
    for (int32_t at = 1; at < count; at++) upper.values[entry + at - 1] -= update[at];
    return true;
  }
  for (int32_t at = 1; at < count; at++) {
    entry = seek(upper.indices, entry, last, columns[at]);
    if (entry == last) return false;
    upper.values[entry++] -= update[at];
  }
  return true;
}

KERNEL(eliminate) {
  BEGIN_LOOP();
  sparse_rows upper = take_rows(&c);
  double *pivots = take_doubles(&c, upper.size);
  array panels = take_typed(&c, napi_int32_array);
  const double *diagonal = take_doubles(&c, upper.size);
  double least_ratio = take_number(&c);
  const int32_t *panel_starts = panels.data;
  if (!c.error) require(&c, panels.length > 0 && spans(panel_starts, 0, panels.length - 1, upper.size), "the panels do not fit");
  if (c.error || upper.size == 0 || !reserve_scratch(&c, self, upper.size * sizeof(double))) return finish_with(&c, true);
  double *update = self->scratch;
  for (size_t panel = 0; panel + 1 < panels.length; panel++) {
    int32_t first = panel_starts[panel], width = panel_starts[panel + 1] - first;
    if (!require(&c, width > 0, "a panel is empty")) break;
    const int32_t *starts = upper.pointers + first;
    int32_t length = starts[1] - starts[0];
    for (int32_t k = 0; k < width; k++) require(&c, starts[k + 1] - starts[k] == length - k, "a panel's rows differ");
    require(&c, reach_of((array){(void *)(upper.indices + starts[0]), length, 0}) <= upper.size, BAD_INDEX);
    if (!require(&c, (size_t)length < upper.size, "a row is too long")) break;
    for (int32_t place = 0; place <= length; place++) {
      if (place < width) {
        double pivot = pivots[first + place], inverse = 1 / pivot;
        if (!(pivot > least_ratio * fabs(diagonal[first + place]) && inverse < INFINITY)) return finish_with(&c, false);
        for (int32_t at = starts[place]; at < starts[place + 1]; at++) upper.values[at] *= inverse;
      }
      if (place == length) break;
      sum_updates(update, upper.values, starts, pivots + first, place < width ? place + 1 : width, place);
      if (!require(&c, subtract_update(update + place, upper.indices + starts[0] + place, length - place, upper, pivots), NO_PLACE))
        return finish(&c);
    }
    for (int32_t row = first; row < first + width; row++) pivots[row] = 1 / pivots[row];
  }
  return finish_with(&c, true);
}
