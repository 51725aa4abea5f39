/* The loops of ../preparation.ts, for the baseline instruction set only. Each checks its indices as it uses them. */
#include <math.h>
#include <string.h>

typedef struct {
  size_t size, capacity;
  const int32_t *pointers, *indices;
  double *values;
} sparse_rows;

static const char BAD_POINTERS[] = "the row pointers fall or reach past the entries";
static const char NO_PLACE[] = "the pattern has no place for an entry";

#define BEGIN_LOOP() \
  call c;            \
  __attribute__((unused)) instance *self = begin(&c, env, info)

static napi_value finish_with(call *c, double value) {
  napi_value result = NULL;
  if (!c->error) napi_create_double(c->env, value, &result);
  return c->error ? finish(c) : result;
}

static bool spans(const int32_t *pointers, size_t from, size_t to, size_t capacity) {
  int falls = pointers[from] < 0;
  for (size_t row = from; row < to; row++) falls |= pointers[row] > pointers[row + 1];
  return !falls && (size_t)pointers[to] <= capacity;
}

static sparse_rows take_unchecked_rows(call *c) {
  array pointers = take_typed(c, napi_int32_array), indices = take_typed(c, napi_int32_array);
  array values = take_reals(c, false);
  require(c, pointers.length > 0 && pointers.length <= INT32_MAX, "the row pointers are too few or too many");
  size_t capacity = indices.length < values.length ? indices.length : values.length;
  return (sparse_rows){pointers.length - 1, capacity, pointers.data, indices.data, values.data};
}

static sparse_rows take_rows(call *c) {
  sparse_rows m = take_unchecked_rows(c);
  if (!c->error) require(c, spans(m.pointers, 0, m.size, m.capacity), BAD_POINTERS);
  return m;
}

/* Also checks every column index. */
static sparse_rows take_square(call *c) {
  sparse_rows m = take_rows(c);
  if (!c->error) require(c, reach_of((array){(void *)m.indices, m.pointers[m.size], 0}) <= m.size, BAD_INDEX);
  return m;
}

static double *take_doubles(call *c, size_t count) {
  array list = take_reals(c, false);
  require(c, list.length >= count, "a list is too short");
  return list.data;
}

static matrix take_double_matrix(call *c) {
  matrix m = take_matrix(c);
  require(c, !m.single && m.columns > 0, "expected columns in double precision");
  return m;
}

static double *doubles_at(const matrix *m, size_t row) {
  return (double *)m->data + (m->picked ? (size_t)m->picked[row] : row) * m->stride;
}

static int32_t seek(const int32_t *indices, int32_t at, int32_t end, int32_t index) {
  while (at < end && indices[at] < index) at++;
  return at;
}

KERNEL(largest_entry) {
  BEGIN_LOOP();
  sparse_rows m = take_unchecked_rows(&c);
  if (c.error || m.pointers[0] != 0 || !spans(m.pointers, 0, m.size, m.capacity)) return finish_with(&c, NAN);
  double largest = 0;
  int faults = 0;
  for (size_t row = 0; row < m.size; row++) {
    for (int32_t at = m.pointers[row], previous = -1; at < m.pointers[row + 1]; previous = m.indices[at++]) {
      double magnitude = fabs(m.values[at]);
      faults |= (m.indices[at] <= previous) | ((size_t)m.indices[at] >= m.size) | !(magnitude < INFINITY);
      largest = magnitude > largest ? magnitude : largest;
    }
  }
  return finish_with(&c, faults ? NAN : largest);
}

KERNEL(describe) {
  BEGIN_LOOP();
  double *measures = take_doubles(&c, 7);
  sparse_rows m = take_square(&c);
  double tolerance = take_number(&c);
  if (c.error || !reserve_scratch(&c, self, (m.size + 1) * (sizeof(double) + sizeof(int32_t)))) return finish(&c);
  double *row_sums = self->scratch, norm = 0, trace = 0, signs = 0, log_sum = 0, filled_rows = 0;
  for (size_t row = 0; row < m.size; row++) {
    double sum = 0;
    for (int32_t at = m.pointers[row]; at < m.pointers[row + 1]; at++) {
      double value = m.values[at];
      sum += fabs(value);
      if ((size_t)m.indices[at] != row || value == 0) continue;
      trace += value;
      signs += value > 0 ? 1 : -1;
      log_sum += log2(fabs(value));
    }
    row_sums[row] = sum;
    norm = sum > norm ? sum : norm;
    filled_rows += sum > 0;
  }
  int32_t *cursors = memcpy(row_sums + m.size, m.pointers, m.size * sizeof(int32_t));
  bool symmetric_pattern = true, symmetric = true;
  for (int32_t row = 0; (size_t)row < m.size; row++) {
    for (int32_t at = m.pointers[row]; at < m.pointers[row + 1]; at++) {
      int32_t column = m.indices[at], last = m.pointers[column + 1];
      int32_t mirror = seek(m.indices, cursors[column], last, row);
      bool found = mirror < last && m.indices[mirror] == row;
      cursors[column] = mirror + found;
      double least = row_sums[row] < row_sums[column] ? row_sums[row] : row_sums[column];
      symmetric_pattern &= found;
      symmetric &= !(fabs(m.values[at] - (found ? m.values[mirror] : 0)) > tolerance * least);
    }
  }
  double sign = fabs(signs) == m.size ? (signs > 0) - (signs < 0) : 0;
  double found[] = {norm, trace, sign, log_sum / m.size, filled_rows, symmetric_pattern, symmetric};
  memcpy(measures, found, sizeof found);
  return finish(&c);
}

KERNEL(list_rows) {
  BEGIN_LOOP();
  array rows = take_typed(&c, napi_int32_array), pointers = take_typed(&c, napi_int32_array);
  array positions = take_typed(&c, napi_int32_array);
  sparse_rows m = take_square(&c);
  if (!c.error) require(&c, pointers.length > rows.length && positions.length >= (size_t)m.pointers[m.size], "a list is too short");
  if (c.error || !reserve_scratch(&c, self, m.size * sizeof(int32_t))) return finish(&c);
  int32_t *position_of = self->scratch, *listed = rows.data, *starts = pointers.data, *renumbered = positions.data;
  size_t count = 0;
  starts[0] = m.pointers[0];
  for (size_t row = 0; row < m.size; row++) {
    position_of[row] = (int32_t)count;
    if (m.pointers[row + 1] == m.pointers[row]) continue;
    if (!require(&c, count < rows.length, "a list is too short")) return finish(&c);
    listed[count++] = (int32_t)row;
    starts[count] = m.pointers[row + 1];
  }
  for (int32_t at = m.pointers[0]; at < m.pointers[m.size]; at++) renumbered[at] = position_of[m.indices[at]];
  return finish_with(&c, count);
}

KERNEL(add_entries) {
  BEGIN_LOOP();
  matrix out = take_double_matrix(&c);
  array pointers = take_typed(&c, napi_int32_array), indices = take_typed(&c, napi_int32_array), rows = {0};
  const bool lists_rows = is_given(&c);
  if (lists_rows) rows = take_typed(&c, napi_int32_array);
  size_t from = take_count(&c, INT32_MAX), to = take_count(&c, INT32_MAX);
  sparse_rows m = take_unchecked_rows(&c);
  double scale = take_number(&c);
  const int32_t *starts = pointers.data, *columns = indices.data, *listed = rows.data;
  require(&c, from <= to && to < pointers.length && (!lists_rows || to <= rows.length), "the range is not in the pattern");
  if (!c.error) require(&c, spans(starts, from, to, out.rows < indices.length ? out.rows : indices.length), BAD_POINTERS);
  for (size_t position = from; position < to && !c.error; position++) {
    size_t row = listed ? (size_t)listed[position] : position;
    if (!require(&c, row < m.size && spans(m.pointers, row, row + 1, m.capacity), BAD_POINTERS)) break;
    int32_t entry = starts[position], last = starts[position + 1];
    for (int32_t at = m.pointers[row]; at < m.pointers[row + 1]; at++, entry++) {
      entry = seek(columns, entry, last, m.indices[at]);
      if (entry == last || columns[entry] != m.indices[at]) return finish_with(&c, false);
      *doubles_at(&out, entry) += scale * m.values[at];
    }
  }
  return finish_with(&c, true);
}

KERNEL(add_magnitudes) {
  BEGIN_LOOP();
  matrix out = take_double_matrix(&c);
  array pointers = take_typed(&c, napi_int32_array);
  matrix values = take_double_matrix(&c);
  const double *weights = take_doubles(&c, values.columns);
  const int32_t *starts = pointers.data;
  if (!c.error) require(&c, pointers.length == out.rows + 1 && spans(starts, 0, out.rows, values.rows), BAD_POINTERS);
  for (size_t row = 0; row < out.rows && !c.error; row++) {
    double sum = 0;
    for (int32_t entry = starts[row]; entry < starts[row + 1]; entry++) {
      const double *terms = doubles_at(&values, entry);
      for (size_t column = 0; column < values.columns; column++) sum += weights[column] * fabs(terms[column]);
    }
    *doubles_at(&out, row) += sum;
  }
  return finish(&c);
}

KERNEL(accumulate) {
  BEGIN_LOOP();
  const array list = take_reals(&c, false);
  double *sums = list.data;
  for (size_t at = 1; at < list.length && !c.error; at++) sums[at] += sums[at - 1];
  return finish(&c);
}

#include "bulge.h"
#include "sparse-product.h"
#include "magnitudes.h"
#include "symbolic.h"
#include "triangles.h"
#include "tridiagonal.h"

#define PREPARATION_METHODS                                                                                \
  METHOD("mirrorUpper", mirror_upper), METHOD("scaleUpper", scale_upper), METHOD("factorSmall", factor_small), \
  METHOD("chaseBulge", chase_bulge), METHOD("diagonaliseTridiagonal", diagonalise_tridiagonal),            \
  METHOD("sumMagnitudes", sum_magnitudes), METHOD("compareMagnitudes", compare_magnitudes),                \
  METHOD("largestEntry", largest_entry), METHOD("describe", describe), METHOD("listRows", list_rows),      \
      METHOD("addEntries", add_entries), METHOD("addMagnitudes", add_magnitudes), METHOD("accumulate", accumulate), \
      METHOD("separate", separate), METHOD("multiplySparse", multiply_sparse),                              \
      METHOD("orderByDegree", order_by_degree),
