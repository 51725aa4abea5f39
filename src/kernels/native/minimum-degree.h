/* The ordering of ../ordering, step for step, so that both give the same order. The lists are described there. */

enum { NONE = -1 };
static const double CLIQUE_DISCOUNT = 0.85;

typedef struct {
  int32_t size, inner, remaining, halo, pivot_count, least_score;
  double flops;
  uint32_t hash_mask;
  int32_t *store;
  size_t top, capacity, *start;
  /* One allocation holds all of these. */
  int32_t *length, *element_count, *weight, *degree, *outside, *hash, *next_with_hash, *next_in_group, *pivots, *set_aside;
  int32_t *absorbed_by, *touched_by, *listed_by, *first_with_hash, *next, *previous;
} quotient_graph;

#define FOR_EACH(name, g, from, count) \
  for (int32_t *at_ = (g)->store + (from), *end_ = at_ + (count), name; at_ < end_ && (name = *at_, true); at_++)

static void enqueue(quotient_graph *g, int32_t node, int32_t score) {
  int32_t head = g->size + score, follower = g->next[head];
  g->next[node] = follower, g->previous[follower] = node;
  g->next[head] = node, g->previous[node] = head;
  if (score < g->least_score) g->least_score = score;
}

static void dequeue(quotient_graph *g, int32_t node) {
  g->next[g->previous[node]] = g->next[node];
  g->previous[g->next[node]] = g->previous[node];
}

static bool allocate_lists(quotient_graph *g, size_t size, size_t entries) {
  size_t hashes = 1;
  while (hashes <= size) hashes *= 2;
  *g = (quotient_graph){.size = (int32_t)size, .hash_mask = (uint32_t)hashes - 1, .capacity = 2 * entries + size};
  g->store = malloc(g->capacity * sizeof(int32_t));
  g->start = malloc(size * sizeof(size_t));
  int32_t **by_node[] = {&g->length, &g->element_count, &g->weight, &g->degree, &g->outside, &g->hash, &g->next_with_hash,
                         &g->next_in_group, &g->pivots, &g->set_aside, &g->absorbed_by, &g->touched_by, &g->listed_by};
  const size_t lists = sizeof by_node / sizeof *by_node, links = 2 * size + 2;
  g->length = calloc(lists * size + hashes + 2 * links, sizeof(int32_t));
  if (!g->store || !g->start || !g->length) return false;
  for (size_t at = 1; at < lists; at++) *by_node[at] = g->length + at * size;
  g->first_with_hash = g->length + lists * size;
  g->next = g->first_with_hash + hashes;
  g->previous = g->next + links;
  for (int32_t *unset = g->absorbed_by; unset < g->next; unset++) *unset = NONE;
  for (size_t at = 0; at < links; at++) g->next[at] = (int32_t)links - 1;
  return true;
}

static bool begin_elimination(quotient_graph *g, sparse_rows m, size_t inner, double most_neighbours) {
  if (!allocate_lists(g, m.size, m.pointers[m.size])) return false;
  g->inner = (int32_t)inner, g->halo = g->size - g->inner;
  for (int32_t node = 0; node < g->size; node++) {
    g->start[node] = g->top;
    for (int32_t at = m.pointers[node]; at < m.pointers[node + 1]; at++)
      if (m.indices[at] != node) g->store[g->top++] = m.indices[at];
    g->degree[node] = g->length[node] = (int32_t)(g->top - g->start[node]);
    g->set_aside[node] = node < g->inner && g->length[node] > most_neighbours;
    g->remaining += g->weight[node] = !g->set_aside[node];
    g->next_in_group[node] = node;
  }
  for (int32_t node = 0; node < g->size; node++) {
    if (!g->set_aside[node]) continue;
    FOR_EACH(neighbour, g, g->start[node], g->length[node]) g->degree[neighbour]--;
    g->length[node] = 0;
  }
  for (int32_t node = 0; node < g->inner; node++)
    if (!g->set_aside[node]) enqueue(g, node, g->degree[node]);
  return true;
}

static void end_elimination(quotient_graph *g) { free(g->store), free(g->start), free(g->length); }

static bool reserve_at_top(quotient_graph *g, size_t count) {
  if (g->top + count <= g->capacity) return true;
  size_t live = count;
  for (int32_t node = 0; node < g->size; node++) live += g->length[node];
  if (2 * live > g->capacity) g->capacity = 2 * live;
  int32_t *compact = malloc(g->capacity * sizeof(int32_t));
  if (!compact) return false;
  g->top = 0;
  for (int32_t node = 0; node < g->size; node++) {
    if (g->length[node] > 0) memcpy(compact + g->top, g->store + g->start[node], g->length[node] * sizeof(int32_t));
    g->start[node] = g->top;
    g->top += g->length[node];
  }
  free(g->store);
  g->store = compact;
  return true;
}

static void absorb(quotient_graph *g, int32_t element, int32_t pivot) {
  g->absorbed_by[element] = pivot;
  g->length[element] = g->degree[element] = 0;
}

static void add_to_clique(quotient_graph *g, size_t from, int32_t count, int32_t pivot) {
  FOR_EACH(variable, g, from, count) {
    if (g->weight[variable] == 0 || g->touched_by[variable] == pivot) continue;
    g->touched_by[variable] = pivot;
    g->store[g->top++] = variable;
    g->degree[pivot] += g->weight[variable];
    if (variable < g->inner) dequeue(g, variable);
  }
}

static void form_clique(quotient_graph *g, int32_t pivot) {
  const size_t top = g->top;
  const int32_t elements = g->element_count[pivot];
  g->degree[pivot] = 0;
  FOR_EACH(element, g, g->start[pivot], elements) {
    add_to_clique(g, g->start[element], g->length[element], pivot);
    absorb(g, element, pivot);
  }
  add_to_clique(g, g->start[pivot] + elements, g->length[pivot] - elements, pivot);
  g->start[pivot] = top;
}

static void measure_elements(quotient_graph *g, int32_t variable, int32_t pivot) {
  FOR_EACH(element, g, g->start[variable], g->element_count[variable]) {
    g->outside[element] = (g->touched_by[element] == pivot ? g->outside[element] : g->degree[element]) - g->weight[variable];
    g->touched_by[element] = pivot;
  }
}

static void join_group(quotient_graph *g, int32_t variable, int32_t leader) {
  int32_t follower = g->next_in_group[leader];
  g->next_in_group[leader] = g->next_in_group[variable];
  g->next_in_group[variable] = follower;
  g->weight[variable] = g->length[variable] = 0;
}

static void update_variable(quotient_graph *g, int32_t variable, int32_t pivot) {
  int32_t *list = g->store + g->start[variable], at = 0, kept = 0;
  int64_t beyond = 0;
  uint32_t hash = 0;
  for (; at < g->element_count[variable]; at++) {
    int32_t element = list[at];
    if (g->outside[element] > 0) beyond += g->outside[element], hash += element, list[kept++] = element;
    else if (g->length[element] > 0) absorb(g, element, pivot);
  }
  const int32_t elements = kept;
  for (; at < g->length[variable]; at++) {
    int32_t other = list[at];
    if (g->weight[other] > 0 && g->touched_by[other] != pivot) beyond += g->weight[other], hash += other, list[kept++] = other;
  }
  if (beyond == 0 && variable < g->inner) {
    g->remaining -= g->weight[variable];
    g->degree[pivot] -= g->weight[variable];
    join_group(g, variable, pivot);
    return;
  }
  list[kept] = list[elements], list[elements] = list[0], list[0] = pivot;
  g->length[variable] = kept + 1;
  g->element_count[variable] = elements + 1;
  if (beyond < g->degree[variable]) g->degree[variable] = (int32_t)beyond;
  g->hash[variable] = (int32_t)(hash &= g->hash_mask);
  g->next_with_hash[variable] = g->first_with_hash[hash];
  g->first_with_hash[hash] = variable;
}

static void mark_list(quotient_graph *g, int32_t variable, int32_t mark) {
  FOR_EACH(node, g, g->start[variable], g->length[variable]) g->listed_by[node] = mark;
}

static bool has_marked_list(const quotient_graph *g, int32_t variable, int32_t keeper) {
  if (g->length[variable] != g->length[keeper] || (variable < g->inner) != (keeper < g->inner)) return false;
  FOR_EACH(node, g, g->start[variable], g->length[variable]) if (g->listed_by[node] != keeper) return false;
  return true;
}

static void merge_twins(quotient_graph *g, int32_t variable) {
  int32_t *next = g->next_with_hash, keeper = g->first_with_hash[g->hash[variable]];
  g->first_with_hash[g->hash[variable]] = NONE;
  for (; keeper != NONE && next[keeper] != NONE; keeper = next[keeper]) {
    mark_list(g, keeper, keeper);
    for (int32_t before = keeper, other = next[keeper]; other != NONE; other = next[other]) {
      if (has_marked_list(g, other, keeper)) {
        g->weight[keeper] += g->weight[other];
        join_group(g, other, keeper);
        next[before] = next[other];
      } else {
        before = other;
      }
    }
    mark_list(g, keeper, NONE);
  }
}

static int32_t fill_score(double degree, double in_clique, double weight) {
  /* A fused multiplication and subtraction would round unlike JavaScript. */
  volatile double square = degree * degree, paid = CLIQUE_DISCOUNT * in_clique * in_clique;
  return (int32_t)(sqrt((square - paid) / sqrt(weight * sqrt(weight))) + 0.5);
}

static void requeue_clique(quotient_graph *g, int32_t pivot) {
  size_t kept = g->start[pivot];
  FOR_EACH(variable, g, kept, g->top - kept) {
    const int32_t weight = g->weight[variable], bound = g->degree[variable] + g->degree[pivot];
    if (weight == 0) continue;
    g->degree[variable] = (bound < g->remaining ? bound : g->remaining) - weight;
    if (variable < g->inner) enqueue(g, variable, fill_score(g->degree[variable], g->degree[pivot] - weight, weight));
    g->store[kept++] = variable;
  }
  g->length[pivot] = (int32_t)(kept - g->start[pivot]);
  g->top = kept;
}

/* Adds the size of the clique to `work`. Returns false when memory runs out. */
static bool eliminate_next(quotient_graph *g, size_t *work) {
  while (g->next[g->size + g->least_score] == 2 * g->size + 1) g->least_score++;
  const int32_t pivot = g->pivots[g->pivot_count++] = g->next[g->size + g->least_score];
  const int32_t before = g->remaining;
  dequeue(g, pivot);
  g->remaining -= g->weight[pivot];
  g->weight[pivot] = 0;
  if (!reserve_at_top(g, g->remaining)) return false;
  form_clique(g, pivot);
  const size_t first = g->start[pivot], count = g->top - first;
  FOR_EACH(variable, g, first, count) measure_elements(g, variable, pivot);
  FOR_EACH(variable, g, first, count) update_variable(g, variable, pivot);
  FOR_EACH(variable, g, first, count) merge_twins(g, variable);
  requeue_clique(g, pivot);
  for (int64_t column = g->degree[pivot]; column < g->degree[pivot] + before - g->remaining; column++) g->flops += column * column;
  *work += count;
  return true;
}

/* The postorder, then the nodes that were set aside. It takes two finished lists for scratch space. */
static void write_order(quotient_graph *g, int32_t *order) {
  int32_t *subtree_size = memset(g->outside, 0, g->size * sizeof(int32_t)), *free_end = g->hash, roots_end = g->inner;
  for (int32_t node = g->inner; node-- > 0;)
    if (g->set_aside[node]) order[--roots_end] = node;
  for (int32_t step = 0; step < g->pivot_count; step++) {
    const int32_t pivot = g->pivots[step];
    subtree_size[pivot]++;
    for (int32_t node = g->next_in_group[pivot]; node != pivot; node = g->next_in_group[node]) subtree_size[pivot]++;
    if (g->absorbed_by[pivot] != NONE) subtree_size[g->absorbed_by[pivot]] += subtree_size[pivot];
  }
  for (int32_t step = g->pivot_count; step-- > 0;) {
    const int32_t pivot = g->pivots[step], parent = g->absorbed_by[pivot];
    int32_t *room = parent == NONE ? &roots_end : &free_end[parent], end = *room;
    *room -= subtree_size[pivot];
    for (int32_t node = g->next_in_group[pivot]; node != pivot; node = g->next_in_group[node]) order[--end] = node;
    order[--end] = pivot;
    free_end[pivot] = end;
  }
}
