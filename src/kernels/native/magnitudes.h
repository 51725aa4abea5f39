/* The loops of ../magnitudes.ts. */

KERNEL(sum_magnitudes) {
  BEGIN_LOOP();
  sparse_rows m = take_unchecked_rows(&c);
  double *diagonal = take_doubles(&c, 3 * m.size), *totals = take_doubles(&c, 5);
  size_t from = take_count(&c, m.size), to = take_count(&c, m.size);
  array left = take_reals(&c, false), right = take_reals(&c, false);
  require(&c, left.length == right.length && (left.length == 0 || left.length == m.size), "the scales do not match");
  if (c.error || from > to || !spans(m.pointers, from, to, m.capacity)) return finish_with(&c, 0);
  double *row_sums = diagonal + m.size, *column_sums = row_sums + m.size;
  const double *row_scales = left.data, *column_scales = right.data;
  for (size_t row = from; row < to; row++) {
    double own = 0, below = 0, above = 0;
    for (int32_t at = m.pointers[row], end = m.pointers[row + 1]; at < end; at++) {
      size_t column = (uint32_t)m.indices[at];
      if (column >= m.size) return finish_with(&c, 0);
      double value = left.length ? m.values[at] * row_scales[row] * column_scales[column] : m.values[at];
      if (column == row) {
        own += value;
        continue;
      }
      column_sums[column] += fabs(value);
      if (column < row) below += fabs(value);
      else above += fabs(value);
    }
    double sum = (diagonal[row] = fabs(own)) + (row_sums[row] = below + above);
    if (sum == 0) continue;
    if (!(sum < INFINITY)) return finish_with(&c, 0);
    totals[0] += below;
    totals[1] += above;
    totals[2] += 1;
    totals[3] += 1 / sum;
    totals[4] = sum < totals[4] ? sum : totals[4];
  }
  return finish_with(&c, 1);
}

KERNEL(compare_magnitudes) {
  BEGIN_LOOP();
  double *extremes = take_doubles(&c, 4);
  array marks = take_typed(&c, napi_int32_array);
  size_t size = marks.length / 2;
  const double *diagonal = take_doubles(&c, 3 * size);
  int32_t bit = (int32_t)(1u << take_count(&c, 31)), *in_row = marks.data;
  double least = take_number(&c);
  if (c.error) return finish(&c);
  double smallest = INFINITY, largest = 0, dominance = 0, imbalance = 1;
  for (size_t node = 0; node < size; node++) {
    double entry = diagonal[node], others = diagonal[size + node];
    double row = entry + others, column = entry + diagonal[2 * size + node];
    in_row[node] |= row > 0 ? bit : 0;
    in_row[size + node] |= column > 0 ? bit : 0;
    smallest = entry < smallest ? entry : smallest;
    largest = entry > largest ? entry : largest;
    double rest = others > least ? others : least;
    double longer = row > column ? row : column, shorter = row > column ? column : row;
    if (entry > dominance * rest) dominance = entry / rest;
    if (longer > imbalance * shorter) imbalance = longer / shorter;
  }
  memcpy(extremes, (double[]){smallest, largest, dominance, imbalance}, 4 * sizeof(double));
  return finish(&c);
}
