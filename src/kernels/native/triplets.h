/*
 * `groupByRow` of src/linalg/csr.ts, with the checks that go before it. `pointers` comes as zeros. The result is 0 if
 * an index is out of range or a value is not finite, 2 if every row's columns strictly ascend, and otherwise 1.
 */
KERNEL(group_by_row) {
  BEGIN_LOOP();
  sparse_rows out = take_unchecked_rows(&c);
  array rows = take_typed(&c, napi_int32_array), columns = take_typed(&c, napi_int32_array), values = take_reals(&c, false);
  const size_t width = take_count(&c, INT32_MAX), count = values.length;
  require(&c, rows.length == count && columns.length == count && out.capacity == count && count <= INT32_MAX,
          "the lists differ in length");
  if (c.error) return finish(&c);
  const uint32_t *row_of = rows.data, *column_of = columns.data;
  const double *value_of = values.data;
  uint32_t *next = (uint32_t *)out.pointers + 1, *indices = (uint32_t *)out.indices;

  for (size_t at = 0; at < count; at++) {
    if (row_of[at] >= out.size) return finish_with(&c, 0);
    next[row_of[at]]++;
  }
  /* Each row's pointer moves from its start to its end as the row fills. */
  for (uint32_t row = 0, start = 0; row < out.size; row++) {
    uint32_t length = next[row];
    next[row] = start;
    start += length;
  }
  for (size_t at = 0; at < count; at++) {
    uint32_t row = row_of[at], column = column_of[at];
    if (row >= out.size || column >= width || !isfinite(value_of[at])) return finish_with(&c, 0);
    uint32_t target = next[row]++;
    if (!require(&c, target < count, BAD_POINTERS)) return finish(&c);
    indices[target] = column;
    out.values[target] = value_of[at];
  }
  if (!require(&c, spans(out.pointers, 0, out.size, count), BAD_POINTERS)) return finish(&c);
  int falls = 0;
  for (size_t row = 0; row < out.size && !falls; row++)
    for (int64_t at = (int64_t)out.pointers[row] + 1; at < out.pointers[row + 1]; at++) falls |= indices[at] <= indices[at - 1];
  return finish_with(&c, falls ? 1 : 2);
}
