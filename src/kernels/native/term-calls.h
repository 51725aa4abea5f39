/* The calls of ../terms/native.ts. */
#include "term-products.h"

#include "choose-columns.h"

KERNEL(describe_group) {
  BEGIN_LOOP();
  array table = take_typed(&c, napi_uint8_array);
  size_t place = take_count(&c, INT32_MAX);
  term_group g = {.first_term = take_count(&c, INT32_MAX)};
  g.values = take_matrix(&c), g.transposed_values = take_matrix(&c);
  array pointers = take_typed(&c, napi_int32_array), indices = take_typed(&c, napi_int32_array);
  require(&c, pointers.length > 0 && (place + 1) * sizeof g <= table.length, "a list is too short");
  if (is_given(&c)) {
    array rows = take_typed(&c, napi_int32_array);
    require(&c, rows.length + 1 == pointers.length, "the row pointers do not match the row count");
    g.rows = rows.data;
  }
  require_alike(&c, &g.values, &g.transposed_values);
  require(&c, g.values.single == g.transposed_values.single, "the precisions differ");
  require(&c, !g.values.picked && !g.transposed_values.picked, "the values have picked rows");
  g.height = pointers.length - 1, g.capacity = within(indices.length, 0, g.values.rows);
  g.pointers = pointers.data, g.indices = indices.data;
  if (!c.error) memcpy((term_group *)table.data + place, &g, sizeof g);
  return finish(&c);
}

/* Takes everything up to the last operand. A matrix that is not there has no entries. */
static products take_products(call *c, instance *self, matrix *out) {
  const instruction_set *set = &self->sets[take_count(c, (double)self->set_count - 1)];
  products p = {.call = c, .self = self};
  *out = take_matrix(c);
  const matrix x = take_matrix(c), precise = take_matrix(c);
  p.choices = take_matrix(c), p.row_squares = take_matrix(c);
  const array groups = take_typed(c, napi_uint8_array);
  p.group_count = groups.length / sizeof(term_group);
  p.rounded = (operand){x.single ? set->for_float : set->for_double, groups.data, x};
  if (is_given(c)) {
    const array table = take_typed(c, napi_uint8_array);
    require(c, table.length == groups.length, "the groups differ");
    require(c, !precise.single && precise.rows == x.rows && precise.columns <= x.columns, "the precise columns do not fit");
    p.precise = (operand){set->for_double, table.data, precise};
  }
  p.first_row = take_count(c, INT32_MAX), p.end_row = take_count(c, INT32_MAX);
  p.first_term = take_count(c, INT32_MAX), p.end_term = take_count(c, INT32_MAX);
  p.transposed = take_count(c, 1);
  p.terms_at_once = x.columns > 0 ? within((RUN_COLUMNS + x.columns / 2) / x.columns, 1, RUN_COLUMNS) : 1;
  require(c, p.first_row <= p.end_row && p.first_term <= p.end_term, "a range runs backwards");
  require(c, out->single == x.single, "the precisions differ");
  require(c, !out->picked && !x.picked && !precise.picked && !p.choices.picked && !p.row_squares.picked, "an operand has picked rows");
  require(c, !p.choices.data || (!p.choices.single && p.choices.columns == 3 && p.choices.rows >= p.end_term), "the screen does not fit");
  require(c, !p.row_squares.data || (p.choices.data && p.row_squares.single == x.single), "the screen does not fit");
  return p;
}

/* A dense product of each run with some stacked matrices and a block, one of which takes the result. */
typedef struct {
  matrix stacked, block;
  size_t depth;
  double alpha, flops;
  int flags;
} dense_half;

static void multiply_run(const products *p, const run *r, void *context) {
  dense_half *half = context;
  const int32_t *places = places_of(p, r, half->depth), *pointers = r->lines.rounded.pointers;
  if (!places) return;
  const matrix small = picked(half->stacked, places, r->images.columns), rows = rows_in(half->block, &r->lines);
  const bool projects = half->flags & TRANSPOSE_A;
  p->rounded.kernels->multiply(projects ? small : rows, r->images, projects ? rows : small, half->alpha, half->flags, p->self->scratch);
  const double dense = (half->flags & UPPER_RESULT ? 1.0 : 2.0) * rows.rows * rows.columns;
  half->flops += r->images.columns * (dense + 2.0 * (pointers[rows.rows] - pointers[0]));
}

static napi_value multiply_runs(call *c, const products *p, dense_half half) {
  const matrix *stacked = &half.stacked, *block = &half.block;
  require(c, stacked->single == block->single && !stacked->picked && !block->picked, "the operands do not match");
  require(c, stacked->columns == block->columns && p->end_row <= block->rows, "the shapes do not match");
  if (p->first_term < p->end_term)
    require(c, (p->end_term - 1) * half.depth + p->rounded.x.columns <= stacked->rows, "the stacked matrices are too few");
  if (has_entries(c, block) && has_entries(c, &p->rounded.x) && reserve_scratch(c, p->self, PRODUCT_SCRATCH_BYTES))
    for_each_run(p, multiply_run, &half);
  return finish_with(c, half.flops);
}

KERNEL(apply_terms) {
  BEGIN_LOOP();
  dense_half half = {.flags = ADD};
  const products p = take_products(&c, self, &half.block);
  half.stacked = take_matrix(&c), half.depth = take_count(&c, INT32_MAX), half.alpha = take_number(&c);
  return multiply_runs(&c, &p, half);
}

KERNEL(project_terms) {
  BEGIN_LOOP();
  dense_half half = {.flags = ADD | TRANSPOSE_A, .alpha = 1};
  products p = take_products(&c, self, &half.stacked);
  half.block = take_matrix(&c), half.depth = p.rounded.x.columns;
  if (take_count(&c, 1)) {
    /* A triangle is that of one whole term. */
    require(&c, half.depth == half.block.columns, "only a square has an upper triangle");
    half.flags |= UPPER_RESULT, p.terms_at_once = 1;
  }
  return multiply_runs(&c, &p, half);
}

static void add_run_squares(const products *p, const run *r, void *context) {
  const matrix *out = context, sums = scratch_matrix(p, RUN_SUMS, 1, r->images.columns, out->single);
  const int32_t *places = places_of(p, r, out->stride);
  if (p->call->error) return;
  float single_one = 1;
  double double_one = 1;
  const matrix ones = {out->single ? (void *)&single_one : &double_one, r->images.rows, 1, 0, NULL, out->single};
  p->rounded.kernels->column_squares(sums, r->images, ones);
  for (size_t at = 0; at < sums.columns; at++) {
    if (out->single) ((float *)out->data)[places[at]] += ((float *)sums.data)[at];
    else ((double *)out->data)[places[at]] += ((double *)sums.data)[at];
  }
}

KERNEL(add_term_squares) {
  BEGIN_LOOP();
  matrix out;
  const products p = take_products(&c, self, &out);
  require(&c, p.end_term <= out.rows && out.columns == p.rounded.x.columns && out.rows * out.stride <= INT32_MAX, "the shapes do not match");
  if (has_entries(&c, &p.rounded.x)) for_each_run(&p, add_run_squares, &out);
  return finish(&c);
}

#define TERM_METHODS                                                           \
  METHOD("describeGroup", describe_group), METHOD("applyTerms", apply_terms), \
      METHOD("projectTerms", project_terms), METHOD("addTermSquares", add_term_squares), METHOD("chooseColumns", choose_columns),
