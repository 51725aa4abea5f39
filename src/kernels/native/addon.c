/* The Node-API layer: checks the arguments, then calls the kernels of one instruction set. It starts no threads. */
#define NAPI_VERSION 8
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "arguments.h"
#include "fronts.h"

typedef struct {
  const char *name;
  const kernel_table *for_double, *for_float;
  const front_table *fronts_for_double, *fronts_for_float;
} instruction_set;

enum { TERM_BUFFERS = 9 };

/* One for each thread that loads the addon. */
typedef struct {
  instruction_set sets[3];
  size_t set_count;
  void *scratch;
  size_t scratch_bytes;
  buffer front_scratch[FRONT_BUFFERS], term_scratch[TERM_BUFFERS];
} instance;

static const char BAD_INDEX[] = "a sparse index is out of range";

static instance *begin(call *c, napi_env env, napi_callback_info info) {
  size_t count = MOST_ARGUMENTS;
  void *self = NULL;
  c->env = env;
  c->next = 0;
  c->error = NULL;
  napi_get_cb_info(env, info, &count, c->values, NULL, &self);
  return self;
}

/* Takes the instruction set and the first matrix, whose precision picks the table. */
static const kernel_table *take_kernels(call *c, const instance *self, matrix *first) {
  const instruction_set *set = &self->sets[take_count(c, (double)self->set_count - 1)];
  *first = take_matrix(c);
  return first->single ? set->for_float : set->for_double;
}

static napi_value finish(call *c) {
  if (c->error) napi_throw_range_error(c->env, NULL, c->error);
  return NULL;
}

static bool reserve_scratch(call *c, instance *self, size_t bytes) {
  if (bytes <= self->scratch_bytes) return true;
  free(self->scratch);
  if (posix_memalign(&self->scratch, 64, bytes) != 0) self->scratch = NULL;
  self->scratch_bytes = self->scratch ? bytes : 0;
  return require(c, self->scratch, "out of memory for scratch space");
}

static bool has_entries(const call *c, const matrix *m) { return !c->error && m->rows > 0 && m->columns > 0; }

static void require_alike(call *c, const matrix *a, const matrix *b) {
  require(c, a->rows == b->rows && a->columns == b->columns, "the shapes differ");
}

#define KERNEL(name) static napi_value name(napi_env env, napi_callback_info info)
#define BEGIN(first)                       \
  call c;                                  \
  matrix first;                            \
  instance *self = begin(&c, env, info);   \
  const kernel_table *kernels = take_kernels(&c, self, &first)

KERNEL(multiply) {
  BEGIN(out);
  matrix a = take_matrix(&c), b = take_matrix(&c);
  double alpha = take_number(&c);
  int flags = (int)take_count(&c, 63);
  size_t rows = flags & TRANSPOSE_A ? a.columns : a.rows, a_depth = flags & TRANSPOSE_A ? a.rows : a.columns;
  size_t columns = flags & TRANSPOSE_B ? b.rows : b.columns, b_depth = flags & TRANSPOSE_B ? b.columns : b.rows;
  require(&c, rows == out.rows && columns == out.columns && a_depth == b_depth, "the shapes do not match");
  require(&c, a.single == out.single && b.single == out.single, "the precisions differ");
  if (has_entries(&c, &out) && reserve_scratch(&c, self, PRODUCT_SCRATCH_BYTES))
    kernels->multiply(out, a, b, alpha, flags, self->scratch);
  return finish(&c);
}

KERNEL(sparse_multiply) {
  BEGIN(out);
  matrix x = take_matrix(&c);
  sparse terms = take_terms(&c, &out, &x, &x, &out);
  if (has_entries(&c, &out)) require(&c, kernels->sparse_multiply(out, terms, x), BAD_INDEX);
  return finish(&c);
}

KERNEL(sparse_accumulate) {
  BEGIN(out);
  matrix z = take_matrix(&c);
  sparse terms = take_terms(&c, &out, &z, &out, &z);
  double alpha = take_number(&c);
  if (has_entries(&c, &out)) require(&c, kernels->sparse_accumulate(out, terms, z, alpha), BAD_INDEX);
  return finish(&c);
}

KERNEL(smooth) {
  BEGIN(out);
  matrix x = take_matrix(&c), b = take_matrix(&c);
  sparse a = take_with_values(&c, out.rows, out.single);
  array weights = take_reals(&c, out.single);
  size_t first_row = take_count(&c, INT32_MAX);
  require_alike(&c, &out, &b);
  require(&c, x.single == out.single && b.single == out.single, "the precisions differ");
  require(&c, !x.picked && x.columns == out.columns && first_row + out.rows <= x.rows, "the shapes do not match");
  require(&c, weights.length == 0 || weights.length == out.rows, "the weights do not fit the rows");
  if (has_entries(&c, &out)) require(&c, kernels->smooth(out, a, x, b, weights.length ? weights.data : NULL, first_row), BAD_INDEX);
  return finish(&c);
}

KERNEL(sample_products) {
  BEGIN(out);
  matrix x = take_matrix(&c), y = take_matrix(&c);
  sparse pattern = take_pattern(&c, x.rows);
  require(&c, x.single == out.single && y.single == out.single, "the precisions differ");
  require(&c, out.stride == 1 && !out.picked && !y.picked, "the result has gaps, or the wrong rows are picked");
  if (require(&c, out.columns == 1 && x.columns == y.columns, "the shapes do not match"))
    require(&c, (size_t)pattern.pointers[x.rows] <= out.rows, "the row pointers reach past the result");
  if (has_entries(&c, &x)) require(&c, kernels->sample_products(out, pattern, x, y), BAD_INDEX);
  return finish(&c);
}

KERNEL(axpby) {
  BEGIN(out);
  matrix x = take_matrix(&c);
  double alpha = take_number(&c), beta = take_number(&c);
  require_alike(&c, &out, &x);
  if (has_entries(&c, &out)) kernels->axpby(out, alpha, x, beta);
  return finish(&c);
}

KERNEL(transpose) {
  BEGIN(out);
  matrix x = take_matrix(&c);
  require(&c, out.rows == x.columns && out.columns == x.rows, "the shapes do not match");
  if (has_entries(&c, &out)) kernels->transpose(out, x);
  return finish(&c);
}

KERNEL(scale_rows) {
  BEGIN(out);
  matrix x = take_matrix(&c), scales = take_matrix(&c);
  require_alike(&c, &out, &x);
  require(&c, x.single == out.single && scales.single == out.single, "the precisions differ");
  require(&c, scales.rows == x.rows && scales.columns == 1, "the shapes do not match");
  if (has_entries(&c, &out)) kernels->scale_rows(out, x, scales);
  return finish(&c);
}

KERNEL(clear) {
  BEGIN(out);
  if (has_entries(&c, &out)) kernels->clear(out);
  return finish(&c);
}

KERNEL(randomise) {
  BEGIN(out);
  size_t first_key = take_count(&c, UINT32_MAX), second_key = take_count(&c, UINT32_MAX);
  if (has_entries(&c, &out)) kernels->randomise(out, (uint32_t)first_key, (uint32_t)second_key);
  return finish(&c);
}

KERNEL(copy_columns) {
  BEGIN(out);
  matrix x = take_matrix(&c);
  array to = take_typed(&c, napi_int32_array), from = take_typed(&c, napi_int32_array);
  if (require(&c, !x.single && x.rows == out.rows && to.length == from.length, "the operands do not match"))
    require(&c, reach_of(to) <= out.columns && reach_of(from) <= x.columns, "a column is out of range");
  if (has_entries(&c, &out)) kernels->copy_columns(out, to.data, x, from.data, to.length);
  return finish(&c);
}

KERNEL(solve_dense) {
  BEGIN(augmented);
  require(&c, augmented.columns >= augmented.rows && !augmented.picked, "the matrix is too narrow, or has picked rows");
  if (c.error || !reserve_scratch(&c, self, PRODUCT_SCRATCH_BYTES)) return finish(&c);
  napi_value solved = NULL;
  napi_create_int32(env, kernels->solve_dense(augmented, self->scratch), &solved);
  return solved;
}

KERNEL(dot) {
  BEGIN(x);
  matrix y = take_matrix(&c);
  require_alike(&c, &x, &y);
  if (!require(&c, x.single == y.single, "the precisions differ")) return finish(&c);
  napi_value sum = NULL;
  napi_create_double(env, has_entries(&c, &x) ? kernels->dot(x, y) : 0, &sum);
  return sum;
}

KERNEL(row_squares) {
  BEGIN(out);
  matrix x = take_matrix(&c), weights = take_matrix(&c);
  require(&c, x.single == out.single && weights.single == out.single, "the precisions differ");
  require(&c, out.rows == x.rows && out.columns == 1 && weights.rows == 1 && weights.columns == x.columns,
          "the shapes do not match");
  if (has_entries(&c, &out)) kernels->row_squares(out, x, weights);
  return finish(&c);
}

KERNEL(column_squares) {
  BEGIN(out);
  matrix x = take_matrix(&c), weights = take_matrix(&c);
  require(&c, x.single == out.single && weights.single == out.single, "the precisions differ");
  require(&c, out.rows == 1 && out.columns == x.columns && weights.rows == x.rows && weights.columns == 1,
          "the shapes do not match");
  if (has_entries(&c, &out)) kernels->column_squares(out, x, weights);
  return finish(&c);
}

#include "preparation.h"

#include "front-calls.h"
#include "matrix-market.h"
#include "term-calls.h"
#include "triplets.h"

/* Advice on the whole pages inside a byte array. The system is free to ignore it. */
static napi_value advise(napi_env env, napi_callback_info info, int advice) {
  call c;
  begin(&c, env, info);
  array bytes = take_typed(&c, napi_uint8_array);
  uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE), start = (uintptr_t)bytes.data;
  uintptr_t from = (start + page - 1) / page * page, to = (start + bytes.length) / page * page;
  if (!c.error && from < to) madvise((void *)from, to - from, advice);
  return finish(&c);
}

#ifndef MADV_HUGEPAGE
#define MADV_HUGEPAGE MADV_NORMAL
#endif
KERNEL(prefer_huge_pages) { return advise(env, info, MADV_HUGEPAGE); }
KERNEL(discard_pages) { return advise(env, info, MADV_DONTNEED); }

KERNEL(bytes_to_cache_line) {
  call c;
  begin(&c, env, info);
  array bytes = take_typed(&c, napi_uint8_array);
  if (c.error) return finish(&c);
  napi_value count = NULL;
  napi_create_uint32(env, (uint32_t)(-(uintptr_t)bytes.data % 64), &count);
  return count;
}

#define INSTRUCTION_SET(set) (instruction_set){#set, &set##_double, &set##_float, &set##_double_fronts, &set##_float_fronts}

static void find_instruction_sets(instance *self) {
#if defined(__x86_64__)
  bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f"))
    self->sets[self->set_count++] = INSTRUCTION_SET(avx512);
  if (avx2) self->sets[self->set_count++] = INSTRUCTION_SET(avx2);
#endif
  self->sets[self->set_count++] = INSTRUCTION_SET(baseline);
}

static void free_instance(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  free(((instance *)data)->scratch);
  for (size_t at = 0; at < FRONT_BUFFERS; at++) free(((instance *)data)->front_scratch[at].data);
  for (size_t at = 0; at < TERM_BUFFERS; at++) free(((instance *)data)->term_scratch[at].data);
  free(data);
}

NAPI_MODULE_INIT() {
  instance *self = calloc(1, sizeof *self);
  if (!self || napi_set_instance_data(env, self, free_instance, NULL) != napi_ok) {
    free(self);
    napi_throw_error(env, NULL, "the native kernels could not start");
    return NULL;
  }
  find_instruction_sets(self);
  napi_value names = NULL, name = NULL, group_bytes = NULL;
  napi_create_uint32(env, sizeof(term_group), &group_bytes);
  napi_create_array(env, &names);
  for (uint32_t at = 0; at < self->set_count; at++) {
    napi_create_string_utf8(env, self->sets[at].name, NAPI_AUTO_LENGTH, &name);
    napi_set_element(env, names, at, name);
  }
#define METHOD(label, function) {.utf8name = label, .method = function, .data = self}
  const napi_property_descriptor properties[] = {
      METHOD("multiply", multiply),
      METHOD("sparseMultiply", sparse_multiply),
      METHOD("sparseAccumulate", sparse_accumulate),
      METHOD("smooth", smooth),
      METHOD("sampleProducts", sample_products),
      METHOD("axpby", axpby),
      METHOD("transpose", transpose),
      METHOD("scaleRows", scale_rows),
      METHOD("clear", clear),
      METHOD("randomise", randomise),
      METHOD("copyColumns", copy_columns),
      METHOD("solveDense", solve_dense),
      METHOD("rowSquares", row_squares),
      METHOD("dot", dot),
      METHOD("columnSquares", column_squares),
      PREPARATION_METHODS
      FRONT_METHODS
      TERM_METHODS
      METHOD("groupByRow", group_by_row),
      METHOD("scanEntries", scan_entries),
      METHOD("preferHugePages", prefer_huge_pages),
      METHOD("discardPages", discard_pages),
      METHOD("bytesToCacheLine", bytes_to_cache_line),
      {.utf8name = "groupBytes", .value = group_bytes},
      {.utf8name = "instructionSets", .value = names},
  };
  napi_define_properties(env, exports, sizeof properties / sizeof *properties, properties);
  return exports;
}
