/* The Node-API layer of the orderings. */
#include "minimum-degree.h"
#include "separator.h"

/* A worker cannot be ended inside a native call, so a long one asks after this much work whether it should give up. */
enum { WORK_BETWEEN_QUESTIONS = 1 << 16 };

static bool goes_on(call *c, size_t *work) {
  if (*work < WORK_BETWEEN_QUESTIONS) return true;
  *work = 0;
  napi_value unused;
  /* Whatever might run JavaScript fails in a thread that is being stopped. */
  return require(c, napi_coerce_to_bool(c->env, c->values[0], &unused) == napi_ok, "the thread is stopping");
}

static sparse_rows take_square_pattern(call *c) {
  array pointers = take_typed(c, napi_int32_array), indices = take_typed(c, napi_int32_array);
  sparse_rows m = {pointers.length - 1, indices.length, pointers.data, indices.data, NULL};
  require(c, pointers.length > 0 && pointers.length <= INT32_MAX / 2, "the row pointers are too few or too many");
  if (!c->error) require(c, spans(m.pointers, 0, m.size, m.capacity), BAD_POINTERS);
  if (!c->error) require(c, reach_of((array){indices.data, m.pointers[m.size], 0}) <= m.size, BAD_INDEX);
  return m;
}

static int32_t *take_integers(call *c, size_t count) {
  array list = take_typed(c, napi_int32_array);
  require(c, list.length == count, "a list does not fit the matrix");
  return list.data;
}

/* Going down the rows must meet each column's entries in the order of its own row. `cursors` is scratch space. */
static bool is_sorted_and_symmetric(sparse_rows m, int32_t *cursors) {
  memcpy(cursors, m.pointers, m.size * sizeof(int32_t));
  for (int32_t row = 0; (size_t)row < m.size; row++) {
    for (int32_t at = m.pointers[row], previous = -1; at < m.pointers[row + 1]; previous = m.indices[at++]) {
      int32_t column = m.indices[at], mirror = cursors[column]++;
      if (column <= previous || mirror >= m.pointers[column + 1] || m.indices[mirror] != row) return false;
    }
  }
  return true;
}

KERNEL(order_by_degree) {
  BEGIN_LOOP();
  array order = take_typed(&c, napi_int32_array);
  sparse_rows m = take_square_pattern(&c);
  double most_neighbours = take_number(&c);
  const volatile int32_t *halt = take_integers(&c, 1);
  if (!require(&c, order.length <= m.size, "a list does not fit the matrix") || order.length == 0) return finish_with(&c, 0);
  if (!reserve_scratch(&c, self, m.size * sizeof(int32_t))) return finish(&c);
  /* The elimination checks no index: symmetry is what keeps it inside its lists. */
  if (!require(&c, is_sorted_and_symmetric(m, self->scratch), "the pattern is not sorted and symmetric")) return finish(&c);
  quotient_graph g;
  bool has_memory = begin_elimination(&g, m, order.length, most_neighbours);
  for (size_t work = 0; has_memory && g.remaining > g.halo && !*halt && goes_on(&c, &work);)
    has_memory = eliminate_next(&g, &work);
  if (require(&c, has_memory, "out of memory for the ordering")) write_order(&g, order.data);
  end_elimination(&g);
  return finish_with(&c, g.flops);
}

KERNEL(separate) {
  BEGIN_LOOP();
  sparse_rows m = take_square_pattern(&c);
  int32_t *sides = take_integers(&c, m.size);
  const volatile int32_t *halt = take_integers(&c, 1);
  if (!c.error && m.size > 0) require(&c, find_separator(sides, m, halt), "out of memory for the ordering");
  return finish(&c);
}
