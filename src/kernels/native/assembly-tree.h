/* Finds the fronts of a pattern. ../fronts/tree.ts defines what this must do, and explains it. */

enum { WASTE_PER_FRONT = 48, WASTE_PER_BOUNDARY_SLOT = 2, STORED_PER_WASTED = 32, TREE_LISTS = 10 };

static void find_parents(int32_t *parents, sparse_rows m, const int32_t *order, const int32_t *steps, int32_t *shortcuts) {
  for (int32_t step = 0; (size_t)step < m.size; step++) {
    parents[step] = shortcuts[step] = -1;
    for (int32_t at = m.pointers[order[step]], end = m.pointers[order[step] + 1]; at < end; at++) {
      for (int32_t node = steps[m.indices[at]], next; node >= 0 && node < step; node = next) {
        next = shortcuts[node];
        shortcuts[node] = step;
        if (next < 0) parents[node] = step;
      }
    }
  }
}

static void count_columns(int32_t *counts, sparse_rows m, const int32_t *order, const int32_t *steps, const int32_t *parents, int32_t *space) {
  const int32_t size = m.size;
  int32_t *sizes = space, *ends = space + size, *postorder = space + 2 * size;
  for (int32_t step = 0; step < size; step++) sizes[step] = 1;
  for (int32_t step = 0; step < size; step++) if (parents[step] >= 0) sizes[parents[step]] += sizes[step];
  for (int32_t step = size - 1, roots_end = size; step >= 0; step--) {
    int32_t *end = parents[step] < 0 ? &roots_end : ends + parents[step];
    postorder[ends[step] = *end - 1] = step;
    *end -= sizes[step];
  }
  int32_t *latest = sizes, *sets = ends;
  for (int32_t step = 0; step < size; step++) latest[step] = -1, sets[step] = step, counts[step] = 0;
  for (int32_t turn = 0; turn < size; turn++) {
    const int32_t column = postorder[turn];
    for (int32_t at = m.pointers[order[column]], end = m.pointers[order[column] + 1]; at < end; at++) {
      const int32_t row = steps[m.indices[at]];
      if (row <= column) continue;
      int32_t meeting = latest[row];
      latest[row] = column;
      counts[column]++;
      if (meeting < 0) continue;
      while (sets[meeting] != meeting) meeting = sets[meeting] = sets[sets[meeting]];
      counts[meeting]--;
    }
    if (latest[column] >= 0) counts[column]--;
    if (parents[column] >= 0) sets[column] = parents[column];
  }
  for (int32_t step = 0; step < size; step++) if (parents[step] >= 0) counts[parents[step]] += counts[step];
}

static void merge_columns(int32_t *tops, int32_t *pivots, int32_t size, const int32_t *parents, const int32_t *counts, double *waste) {
  for (int32_t step = 0; step < size; step++) tops[step] = step, pivots[step] = 1, waste[step] = 0;
  for (int32_t step = 0; step < size; step++) {
    const int32_t parent = parents[step];
    if (parent >= 0 && pivots[parent] == 1 && counts[step] - 1 == counts[parent]) tops[step] = parent, pivots[parent] += pivots[step];
  }
  for (int32_t step = size - 1; step >= 0; step--) tops[step] = tops[tops[step]];
  for (int32_t step = 0; step < size; step++) {
    if (tops[step] != step || parents[step] < 0) continue;
    const int32_t top = tops[parents[step]];
    const double own = pivots[step], above = pivots[top], all = own + above;
    const double square = (own < PANEL_PIVOTS ? own : PANEL_PIVOTS) * (above < PANEL_PIVOTS ? above : PANEL_PIVOTS);
    const double wasted = waste[step] + waste[top] + own * (above + counts[top] - counts[step]) + square;
    if (wasted > WASTE_PER_FRONT + (double)WASTE_PER_BOUNDARY_SLOT * counts[step] + all * (all / 2 + counts[top]) / STORED_PER_WASTED) continue;
    tops[step] = top, pivots[top] += pivots[step], waste[top] = wasted;
  }
  for (int32_t step = size - 1; step >= 0; step--) tops[step] = tops[tops[step]];
}

static int32_t number_fronts(tree_front *fronts, int32_t *new_steps, int32_t size, const int32_t *parents, const int32_t *counts,
                             const int32_t *tops, const int32_t *pivots, int32_t *space) {
  int32_t *members = space, *largest = space + size, *numbers = space + 2 * size, *ends = space + 3 * size, count = 0;
  for (int32_t step = 0; step < size; step++) members[step] = 1, largest[step] = -1;
  for (int32_t step = 0; step < size; step++) {
    if (tops[step] != step) continue;
    count++;
    if (parents[step] < 0) continue;
    const int32_t top = tops[parents[step]];
    members[top] += members[step];
    if (largest[top] < 0 || members[step] > members[largest[top]]) largest[top] = step;
  }
  for (int32_t step = size - 1, roots_end = count; step >= 0; step--) {
    if (tops[step] != step) continue;
    const int32_t top = parents[step] < 0 ? -1 : tops[parents[step]], parent = top < 0 ? -1 : numbers[top];
    const int32_t first = top < 0 ? (roots_end -= members[step]) : largest[top] == step ? fronts[parent].first : (ends[top] -= members[step]);
    numbers[step] = ends[step] = first + members[step] - 1;
    fronts[numbers[step]] = (tree_front){0, pivots[step], 0, counts[step], first, parent, top < 0 ? 0 : fronts[parent].depth + 1};
  }
  for (uint32_t at = 0, start = 0, boundary = 0; at < (uint32_t)count; at++) {
    fronts[at].start = ends[at] = start, fronts[at].boundary = boundary;
    start += fronts[at].pivots, boundary += fronts[at].boundary_length;
  }
  for (int32_t step = 0; step < size; step++) new_steps[step] = ends[numbers[tops[step]]]++;
  return count;
}

KERNEL(find_fronts) {
  BEGIN_LOOP();
  double *cost = take_doubles(&c, 2);
  const sparse_rows m = take_square_pattern(&c);
  const size_t size = m.size;
  int32_t *order = (int32_t *)take_order(&c, size), *steps = take_integers(&c, size);
  tree_front *fronts = (tree_front *)take_integers(&c, size * sizeof(tree_front) / sizeof(int32_t));
  require(&c, size <= INT32_MAX / TREE_LISTS, "the matrix is too large");
  if (c.error || !reserve_scratch(&c, self, (TREE_LISTS * size + 1) * sizeof(int32_t))) return finish(&c);
  int32_t *space = self->scratch, *parents = space + 4 * size, *counts = parents + size, *tops = counts + size;
  int32_t *pivots = tops + size, *new_steps = pivots + size, *given = new_steps + size;
  for (size_t step = 0; step < size; step++) steps[given[step] = order[step]] = (int32_t)step;
  for (size_t step = 0; step < size; step++) require(&c, (size_t)steps[order[step]] == step, "an ordering names a row twice");
  if (c.error) return finish(&c);
  find_parents(parents, m, order, steps, space);
  count_columns(counts, m, order, steps, parents, space);
  cost[0] = cost[1] = 0;
  for (size_t step = 0; step < size; step++) cost[0] += counts[step] + 1.0, cost[1] += (counts[step] + 1.0) * (counts[step] + 1.0);
  merge_columns(tops, pivots, size, parents, counts, (double *)space);
  const int32_t count = number_fronts(fronts, new_steps, size, parents, counts, tops, pivots, space);
  for (size_t step = 0; step < size; step++) order[new_steps[step]] = given[step], steps[given[step]] = new_steps[step];
  return finish_with(&c, count);
}

KERNEL(list_boundaries) {
  BEGIN_LOOP();
  const sparse_rows m = take_square_pattern(&c);
  const int32_t *order = take_order(&c, m.size), *steps = take_order(&c, m.size);
  const array table = take_typed(&c, napi_int32_array), boundaries = take_typed(&c, napi_int32_array);
  const tree_front *fronts = table.data;
  const size_t count = table.length * sizeof(int32_t) / sizeof(tree_front);
  if (c.error || !reserve_scratch(&c, self, (m.size + 2 * count + 1) * sizeof(int32_t))) return finish(&c);
  uint32_t *front_of = self->scratch, *next = front_of + m.size, *reached_by = next + count;
  size_t covered = 0;
  for (size_t at = 0; at < count; at++) {
    next[at] = fronts[at].boundary, reached_by[at] = UINT32_MAX;
    for (int32_t pivot = 0; pivot < fronts[at].pivots && covered < m.size; pivot++) front_of[covered++] = at;
  }
  if (!require(&c, covered == m.size, "the fronts do not fit the matrix")) return finish(&c);
  for (uint32_t row = 0; row < m.size; row++) {
    for (int32_t at = m.pointers[order[row]], end = m.pointers[order[row] + 1]; at < end; at++) {
      for (uint32_t front = front_of[steps[m.indices[at]]]; front < front_of[row] && reached_by[front] != row; front = fronts[front].parent) {
        if (!require(&c, next[front] < boundaries.length, "a list is too short")) return finish(&c);
        reached_by[front] = row;
        ((int32_t *)boundaries.data)[next[front]++] = row;
      }
    }
  }
  return finish(&c);
}
