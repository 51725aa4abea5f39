/* The multilevel separator of ../ordering/separator.ts, step for step, so that both find the same one. It is described there. */

enum { SEPARATOR = 2 };
enum { COARSEST_NODES = 100, TRIALS = 3, BUCKETS = 512, MAX_PASSES = 10 };
static const double MAX_SHARE = 0.7;

typedef struct {
  int32_t size;
  const int32_t *pointers, *indices;
  int32_t *edge_weights, *weights;
} weighted_graph;

/* The lists have room for the finest graph, and serve every level. */
typedef struct {
  const weighted_graph *graph;
  int32_t *sides, totals[3], shift;
  int32_t *members, member_count, *loss, *changes, *next, *previous, queued, least;
  const volatile int32_t *halt;
} bisection;

#define FOR_NEIGHBOURS(name, g, node) \
  for (int32_t at = (g)->pointers[node], end = (g)->pointers[(node) + 1], name; at < end && (name = (g)->indices[at], true); at++)

static int32_t match_heavy_edges(const weighted_graph *g, int32_t max_weight, int32_t *mates, int32_t *coarse_of) {
  int32_t count = 0;
  for (int32_t node = 0; node < g->size; node++) mates[node] = NONE;
  for (int32_t node = 0; node < g->size; node++) {
    if (mates[node] != NONE) continue;
    int32_t mate = mates[node] = node, heaviest = 0;
    FOR_NEIGHBOURS(other, g, node) {
      const int32_t weight = g->edge_weights ? g->edge_weights[at] : 1;
      if (weight <= heaviest || mates[other] != NONE || g->weights[node] + g->weights[other] > max_weight) continue;
      mate = other, heaviest = weight;
      if (!g->edge_weights) break;
    }
    mates[node] = mate, mates[mate] = node;
    coarse_of[node] = coarse_of[mate] = count++;
  }
  return count;
}

/* The result's lists are one allocation, which starts at `weights`. `places` is scratch space. */
static weighted_graph contract(const weighted_graph *g, const int32_t *mates, const int32_t *coarse_of, int32_t size,
                               int32_t *places, const volatile int32_t *halt) {
  const size_t room = (size_t)g->pointers[g->size] + 2;
  int32_t *weights = malloc((2 * (size_t)size + 1 + 2 * room) * sizeof(int32_t));
  if (!weights) return (weighted_graph){0};
  int32_t *pointers = weights + size, *indices = pointers + size + 1, *edge_weights = indices + room, top = 0;
  for (int32_t coarse = 0; coarse < size; coarse++) places[coarse] = NONE;
  for (int32_t node = 0; node < g->size && !*halt; node++) {
    if (mates[node] < node) continue;
    const int32_t coarse = coarse_of[node], first = pointers[coarse] = top;
    /* Edges inside the pair fall into a spare entry. */
    places[coarse] = (int32_t)room - 1;
    weights[coarse] = edge_weights[room - 1] = edge_weights[top] = 0;
    for (int32_t member = node;; member = mates[node]) {
      weights[coarse] += g->weights[member];
      FOR_NEIGHBOURS(other, g, member) {
        /* Without a branch, which would be mispredicted half of the time. */
        const int32_t target = coarse_of[other], known = places[target], is_new = known < first;
        const int32_t place = places[target] = known + (-is_new & (top - known));
        indices[top] = target;
        edge_weights[place] += g->edge_weights ? g->edge_weights[at] : 1;
        edge_weights[top += is_new] = 0;
      }
      if (member == mates[node]) break;
    }
    places[coarse] = NONE;
  }
  pointers[size] = top;
  return (weighted_graph){size, pointers, indices, edge_weights, weights};
}

static double cost_of(const int32_t totals[3]) {
  const double first = totals[0], second = totals[1], all = first + second + totals[SEPARATOR];
  const double larger = first > second ? first : second;
  return larger > MAX_SHARE * all ? larger : (totals[SEPARATOR] + 0.5) / ((first + 1) * (second + 1));
}

static void queue_move(bisection *b, int32_t node) {
  int32_t bucket = (b->loss[node] >> b->shift) + BUCKETS / 8;
  bucket = bucket < 0 ? 0 : bucket < BUCKETS ? bucket : BUCKETS - 1;
  const int32_t head = b->graph->size + bucket, follower = b->next[head];
  b->next[node] = follower, b->previous[follower] = node;
  b->next[head] = node, b->previous[node] = head;
  if (bucket < b->least) b->least = bucket;
  b->queued++;
}

static void unqueue_move(bisection *b, int32_t node) {
  b->next[b->previous[node]] = b->next[node];
  b->previous[b->next[node]] = b->previous[node];
  b->queued--;
}

static void set_side(bisection *b, int32_t node, int32_t side) {
  b->totals[b->sides[node]] -= b->graph->weights[node];
  b->totals[b->sides[node] = side] += b->graph->weights[node];
}

static void pull_into_separator(bisection *b, int32_t node, int32_t from) {
  const weighted_graph *g = b->graph;
  set_side(b, node, SEPARATOR);
  int32_t loss = -g->weights[node];
  FOR_NEIGHBOURS(other, g, node) {
    loss += b->sides[other] == from ? g->weights[other] : 0;
    if (b->sides[other] != SEPARATOR || other == node) continue;
    unqueue_move(b, other);
    b->loss[other] -= g->weights[node];
    queue_move(b, other);
  }
  b->loss[node] = loss;
  queue_move(b, node);
}

static bool push_separator(bisection *b, int32_t to) {
  const weighted_graph *g = b->graph;
  const int32_t from = 1 - to, none_left = g->size + BUCKETS, patience = 2 * b->member_count;
  for (int32_t head = g->size; head < none_left; head++) b->next[head] = none_left;
  b->queued = 0, b->least = BUCKETS;
  for (int32_t place = 0; place < b->member_count; place++) {
    const int32_t node = b->members[place];
    int32_t loss = -g->weights[node];
    FOR_NEIGHBOURS(other, g, node) loss += b->sides[other] == from ? g->weights[other] : 0;
    b->loss[node] = loss;
    queue_move(b, node);
  }
  const double most = MAX_SHARE * (b->totals[0] + b->totals[1] + b->totals[SEPARATOR]);
  double best = cost_of(b->totals);
  int32_t changed = 0, kept = 0;
  for (int32_t idle = 0; b->queued > 0 && idle < patience && b->totals[to] <= most && !*b->halt; idle++) {
    while (b->next[g->size + b->least] == none_left) b->least++;
    const int32_t node = b->changes[changed++] = b->next[g->size + b->least];
    unqueue_move(b, node);
    set_side(b, node, to);
    FOR_NEIGHBOURS(other, g, node) if (b->sides[other] == from) pull_into_separator(b, b->changes[changed++] = other, from);
    const double cost = cost_of(b->totals);
    if (cost < best) best = cost, kept = changed, idle = -1;
  }
  while (changed > kept) {
    const int32_t node = b->changes[--changed];
    set_side(b, node, b->sides[node] == to ? SEPARATOR : from);
  }
  int32_t count = 0;
  for (int32_t place = 0; place < b->member_count; place++)
    if (b->sides[b->members[place]] == SEPARATOR) b->members[count++] = b->members[place];
  for (int32_t place = 0; place < kept; place++)
    if (b->sides[b->changes[place]] == SEPARATOR) b->members[count++] = b->changes[place];
  b->member_count = count;
  return kept > 0;
}

static double refine(bisection *b, const weighted_graph *g, int32_t *sides) {
  b->graph = g, b->sides = sides;
  b->totals[0] = b->totals[1] = b->totals[SEPARATOR] = b->member_count = b->shift = 0;
  for (int32_t node = 0; node < g->size; node++) {
    b->totals[sides[node]] += g->weights[node];
    if (sides[node] == SEPARATOR) b->members[b->member_count++] = node;
  }
  while ((b->totals[0] + b->totals[1] + b->totals[SEPARATOR]) / g->size >> b->shift > 8) b->shift++;
  for (int32_t pass = 0, failures = 0, to = b->totals[1] < b->totals[0]; pass < MAX_PASSES && failures < 2; pass++, to = 1 - to)
    failures = push_separator(b, to) ? 0 : failures + 1;
  return cost_of(b->totals);
}

/* Returns the last node that it reaches. `reached` is scratch space. */
static int32_t grow_side(const weighted_graph *g, int32_t *sides, int32_t seed, int64_t goal, int32_t *reached) {
  for (int32_t node = 0; node < g->size; node++) sides[node] = 1;
  int32_t count = 0, unseen = 0;
  sides[reached[count++] = seed] = SEPARATOR;
  for (int32_t done = 0, grown = 0, waiting = g->weights[seed]; 2 * (int64_t)grown + waiting < goal && done < g->size; done++) {
    if (done == count) {
      while (sides[unseen] != 1) unseen++;
      sides[reached[count++] = unseen] = SEPARATOR, waiting += g->weights[unseen];
    }
    const int32_t node = reached[done];
    sides[node] = 0, grown += g->weights[node], waiting -= g->weights[node];
    FOR_NEIGHBOURS(other, g, node)
      if (sides[other] == 1) sides[reached[count++] = other] = SEPARATOR, waiting += g->weights[other];
  }
  return reached[count - 1];
}

/* Returns false when memory runs out. */
static bool separate_level(bisection *b, const weighted_graph *g, int32_t *sides, int32_t total) {
  int32_t *trial = malloc(2 * (size_t)g->size * sizeof(int32_t));
  if (!trial) return false;
  int32_t *coarse_of = trial + g->size;
  const int32_t size = g->size > COARSEST_NODES ? match_heavy_edges(g, total / (COARSEST_NODES / 2) + 2, sides, coarse_of) : g->size;
  bool has_memory = true;
  double best = INFINITY;
  if (10 * (int64_t)size < 9 * (int64_t)g->size) {
    weighted_graph coarse = contract(g, sides, coarse_of, size, trial, b->halt);
    has_memory = coarse.weights && (*b->halt || separate_level(b, &coarse, trial, total));
    free(coarse.weights);
    if (has_memory && !*b->halt) {
      for (int32_t node = 0; node < g->size; node++) sides[node] = trial[coarse_of[node]];
      best = refine(b, g, sides);
    }
    if (has_memory && !*b->halt && !g->edge_weights) {
      grow_side(g, trial, grow_side(g, trial, 0, 2 * (int64_t)total, coarse_of), total, coarse_of);
      if (refine(b, g, trial) < best) memcpy(sides, trial, g->size * sizeof(int32_t));
    }
  } else {
    for (int32_t attempt = 0; attempt < TRIALS && !*b->halt; attempt++) {
      grow_side(g, trial, (int32_t)((int64_t)g->size * attempt / TRIALS), total, coarse_of);
      const double cost = refine(b, g, trial);
      if (cost < best) best = cost, memcpy(sides, trial, g->size * sizeof(int32_t));
    }
  }
  free(trial);
  return has_memory;
}

static bool find_separator(int32_t *sides, sparse_rows m, const volatile int32_t *halt) {
  const size_t size = m.size, links = size + BUCKETS + 1;
  int32_t *weights = malloc((5 * size + 2 * links) * sizeof(int32_t));
  if (!weights) return false;
  for (size_t node = 0; node < size; node++) weights[node] = 1;
  bisection b = {.members = weights + size, .loss = weights + 2 * size, .changes = weights + 3 * size,
                 .next = weights + 5 * size, .previous = weights + 5 * size + links, .halt = halt};
  const bool has_memory = separate_level(&b, &(weighted_graph){(int32_t)size, m.pointers, m.indices, NULL, weights}, sides, (int32_t)size);
  free(weights);
  return has_memory;
}
