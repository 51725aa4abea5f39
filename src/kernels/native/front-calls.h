/* The Node-API layer of the multifrontal kernels. */
#include "assembly-tree.h"
#include "balance.h"

static const front_table *take_front_kernels(call *c, const instance *self, factors *f) {
  const instruction_set *set = &self->sets[take_count(c, (double)self->set_count - 1)];
  f->parts = take_count(c, 2);
  f->form = take_count(c, FORM_DEFINITE);
  const array order = take_typed(c, napi_int32_array), scales = take_reals(c, false);
  const array records = take_typed(c, napi_int32_array), indices = take_typed(c, napi_int32_array), values = take_array(c);
  const bool single = values.type == napi_float32_array;
  require(c, single || values.type == napi_float64_array, "expected an array of reals");
  require(c, f->parts > 0 && order.length <= INT32_MAX && scales.length == 2 * order.length, "the factors do not fit the matrix");
  *f = (factors){f->parts, f->form, order.length, records.length * sizeof(int32_t) / sizeof(front_record), indices.length, values.length,
                 order.data, scales.data, records.data, indices.data, values.data};
  return single ? set->fronts_for_float : set->fronts_for_double;
}

static napi_value finish_fronts(call *c, outcome result) {
  require(c, result != OUT_OF_RANGE, BAD_INDEX);
  require(c, result != OUT_OF_MEMORY, "out of memory for scratch space");
  return finish_with(c, result);
}

KERNEL(solve) {
  BEGIN_LOOP();
  factors f;
  const front_table *kernels = take_front_kernels(&c, self, &f);
  const matrix out = take_matrix(&c), b = take_matrix(&c);
  require_alike(&c, &out, &b);
  if (!c.error) require(&c, b.rows == f.size && b.columns % f.parts == 0, "the shapes do not match");
  if (!c.error) require(&c, reach_of((array){(void *)f.order, f.size, 0}) <= f.size, "an ordering does not fit the matrix");
  return finish_fronts(&c, has_entries(&c, &out) ? kernels->solve(out, &f, b, self->front_scratch) : DONE);
}

static bool lies_within(span s, size_t length) { return s.from >= 0 && s.from <= s.to && (size_t)s.to <= length; }

KERNEL(factor_fronts) {
  BEGIN_LOOP();
  factoring job;
  const front_table *kernels = take_front_kernels(&c, self, &job.out);
  job.pointers = take_integers(&c, job.out.size + 1);
  const array columns = take_typed(&c, napi_int32_array);
  job.steps = take_integers(&c, job.out.size);
  job.fronts = (const tree_front *)take_integers(&c, job.out.front_count * sizeof(tree_front) / sizeof(int32_t));
  const array boundaries = take_typed(&c, napi_int32_array);
  job.entries = take_doubles(&c, columns.length * job.out.parts * (job.out.form == FORM_GENERAL ? 2 : 1));
  const array workspace = take_reals(&c, false);
  job.negligible = take_number(&c);
  job.columns = columns.data, job.entry_count = columns.length;
  job.boundaries = boundaries.data, job.boundary_count = boundaries.length;
  job.workspace = workspace.data, job.workspace_count = workspace.length;
  const front_task *task = (const front_task *)take_integers(&c, sizeof(front_task) / sizeof(int32_t));
  front_stage at;
  at.stage = take_count(&c, STAGE_UPDATE), at.block = take_count(&c, INT32_MAX);
  at.piece = take_count(&c, INT32_MAX), at.pieces = take_count(&c, INT32_MAX);
  if (!require(&c, kernels->factor && at.piece < at.pieces, "expected double precision, and a piece of the stage")) return finish(&c);
  const bool fits = lies_within(task->fronts, job.out.front_count) && task->fronts.from < task->fronts.to &&
                    lies_within(task->values, job.out.value_count) && lies_within(task->indices, job.out.index_count) &&
                    lies_within(task->workspace, job.workspace_count);
  return finish_fronts(&c, fits ? kernels->factor(&job, *task, at, self->front_scratch) : OUT_OF_RANGE);
}

#define FRONT_METHODS                                                                                      \
  METHOD("solve", solve), METHOD("factorFronts", factor_fronts), METHOD("findFronts", find_fronts), \
      METHOD("listBoundaries", list_boundaries), METHOD("balanceEntries", balance_entries),
