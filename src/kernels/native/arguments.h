/* Reads a call's arguments in order and checks every extent. After the first fault, `error` is set and stays set. */
#include <node_api.h>

#include "kernels.h"

enum { MOST_ARGUMENTS = 46 };

typedef struct {
  napi_env env;
  napi_value values[MOST_ARGUMENTS];
  size_t next;
  const char *error;
} call;

typedef struct {
  void *data;
  size_t length;
  napi_typedarray_type type;
} array;

static bool require(call *c, bool holds, const char *otherwise) {
  if (!holds && !c->error) c->error = otherwise;
  return !c->error;
}

static double take_number(call *c) {
  double value = 0;
  require(c, napi_get_value_double(c->env, c->values[c->next++], &value) == napi_ok, "expected a number");
  return value;
}

static size_t take_count(call *c, double limit) {
  double value = take_number(c);
  bool valid = value >= 0 && value <= limit && value == (double)(size_t)value;
  return require(c, valid, "a size is negative, fractional or too large") ? (size_t)value : 0;
}

static array take_array(call *c) {
  array a = {0};
  napi_status status = napi_get_typedarray_info(c->env, c->values[c->next++], &a.type, &a.length, &a.data, NULL, NULL);
  require(c, status == napi_ok, "expected a typed array");
  return a;
}

static array take_typed(call *c, napi_typedarray_type type) {
  array a = take_array(c);
  require(c, a.type == type, "a typed array is of the wrong kind");
  return a;
}

static array take_reals(call *c, bool single) { return take_typed(c, single ? napi_float32_array : napi_float64_array); }

/* One more than the largest index; negative ones count as huge. */
static size_t reach_of(array indices) {
  const uint32_t *at = indices.data;
  uint32_t largest = 0;
  for (size_t i = 0; i < indices.length; i++) largest = at[i] > largest ? at[i] : largest;
  return indices.length ? (size_t)largest + 1 : 0;
}

/* Passes over the next argument if it is undefined. */
static bool is_given(call *c) {
  napi_valuetype kind = napi_undefined;
  napi_typeof(c->env, c->values[c->next], &kind);
  c->next += kind == napi_undefined;
  return kind != napi_undefined;
}

static matrix take_matrix(call *c) {
  array data = take_array(c);
  matrix m = {.single = data.type == napi_float32_array};
  require(c, m.single || data.type == napi_float64_array, "expected an array of reals");
  size_t offset = take_count(c, 0x1p53);
  m.rows = take_count(c, INT32_MAX);
  m.columns = take_count(c, INT32_MAX);
  m.stride = take_count(c, INT32_MAX);

  size_t stored_rows = m.rows;
  if (is_given(c)) {
    array picked = take_typed(c, napi_int32_array);
    if (require(c, picked.length == m.rows, "the picked rows do not match the row count")) stored_rows = reach_of(picked);
    require(c, stored_rows <= INT32_MAX, "a picked row is negative");
    m.picked = picked.data;
  }
  if (m.rows == 0 || m.columns == 0) return m;
  uint64_t end = offset + (uint64_t)(stored_rows - 1) * m.stride + m.columns;
  if (require(c, end <= data.length, "a matrix reaches past its array")) m.data = (char *)data.data + offset * (m.single ? 4 : 8);
  return m;
}

static sparse take_pattern(call *c, size_t rows) {
  array pointers = take_typed(c, napi_int32_array), indices = take_typed(c, napi_int32_array);
  sparse m = {.pointers = pointers.data, .indices = indices.data};
  if (!require(c, pointers.length == rows + 1, "the row pointers do not match the row count")) return m;
  int falls = m.pointers[0] < 0;
  for (size_t row = 0; row < rows; row++) falls |= m.pointers[row] > m.pointers[row + 1];
  require(c, !falls && (size_t)m.pointers[rows] <= indices.length, "the row pointers fall or reach past the indices");
  return m;
}

/* The operands of `sparse_multiply` and `sparse_accumulate`: `many` has a block of columns per term, each as wide as `one`. */
static sparse take_terms(call *c, const matrix *out, const matrix *in, const matrix *one, const matrix *many) {
  matrix values = take_matrix(c);
  sparse m = take_pattern(c, out->rows);
  require(c, in->single == out->single && values.single == out->single, "the precisions differ");
  require(c, !in->picked && !values.picked, "only the result may have picked rows");
  if (require(c, values.columns > 0 && many->columns == values.columns * one->columns, "the widths do not match"))
    require(c, (size_t)m.pointers[out->rows] <= values.rows, "the row pointers reach past the values");
  m.values = values.data;
  m.terms = values.columns;
  m.stride = values.stride;
  return m;
}

static sparse take_with_values(call *c, size_t size, bool single) {
  sparse m = take_pattern(c, size);
  array values = take_reals(c, single);
  if (!c->error) require(c, (size_t)m.pointers[size] <= values.length, "the row pointers reach past the values");
  m.values = values.data;
  m.stride = 1;
  return m;
}

static const int32_t *take_order(call *c, size_t size) {
  array order = take_typed(c, napi_int32_array);
  if (!c->error) require(c, order.length == size && reach_of(order) <= size, "an ordering does not fit the matrix");
  return order.data;
}
