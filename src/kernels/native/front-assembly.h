/* Sets up a front: lists its slots, and sums the matrix's entries and what its children left. */

/* A front whose record and memory have been checked. `stride` counts reals. */
typedef struct {
  size_t index, size, candidates, stride, parts;
  bool symmetric;
  tree_front tree;
  front_record *record;
  int32_t *slots;
  real *data;
} front;

/* The state of one call. A front is private, and on one of the stacks, if only this call reads it. */
typedef struct {
  const factoring *job;
  front_task task;
  buffer *scratch;
  bool has_stacks;
  size_t stack_tops[2], next_value, next_index, next_workspace;
} front_run;

INLINE size_t front_stride(size_t size) {
  const size_t padded = (size + 7) / 8 * 8;
  return size <= 96 ? size : padded % 128 == 0 ? padded + 8 : padded;
}

INLINE real *entry_of(const front *f, size_t row, size_t column) { return f->data + row * f->stride + column * f->parts; }

INLINE bool is_private(const front_run *run, size_t index) {
  return run->has_stacks && index >= (size_t)run->task.fronts.from && run->job->fronts[index].parent < run->task.fronts.to;
}

static bool view_front(front *f, const front_run *run, size_t index) {
  const factoring *job = run->job;
  front_record *record = job->out.records + index;
  const tree_front tree = job->fronts[index];
  int32_t *slots = slots_of(&job->out, record);
  const size_t size = (uint32_t)record->size, parts = job->out.parts, stride = parts * front_stride(size);
  if (!slots || (size_t)(uint32_t)tree.pivots + (uint32_t)tree.boundary_length > size) return false;
  const buffer shared = {job->workspace, job->workspace_count * sizeof(real)};
  const buffer home = is_private(run, index) ? run->scratch[tree.depth & 1] : shared;
  const size_t offset = (uint32_t)record->matrix, candidates = size - tree.boundary_length;
  if (!home.data || offset + size * stride > home.bytes / sizeof(real) || (size_t)record->eliminated > candidates) return false;
  *f = (front){index, size, candidates, stride, parts, job->out.form != FORM_GENERAL, tree, record, slots, (real *)home.data + offset};
  return true;
}

/* From the last child to the first. A damaged tree ends the loop, or leads to other fronts, but never out of range. */
#define FOR_CHILDREN(child, job, parent)                                                                   \
  for (int64_t child = (int64_t)(parent) - 1; child >= 0 && child >= (job)->fronts[parent].first; \
       child = (int64_t)smaller((uint32_t)(job)->fronts[child].first, child) - 1)

static outcome open_front(front *f, front_run *run, size_t index) {
  const factoring *job = run->job;
  const tree_front tree = job->fronts[index];
  const size_t pivots = (uint32_t)tree.pivots, length = (uint32_t)tree.boundary_length;
  if ((uint32_t)tree.boundary + length > job->boundary_count || (uint32_t)tree.start + pivots > job->out.size) return OUT_OF_RANGE;
  int32_t *slots = job->out.indices + run->next_index;
  const size_t room = run->task.indices.to - run->next_index;
  size_t size = 0;
  FOR_CHILDREN(child, job, index) {
    const front_record *left = job->out.records + child;
    const size_t from = (uint32_t)left->eliminated, to = (uint32_t)left->size - (uint32_t)job->fronts[child].boundary_length;
    if (from > to || (uint32_t)left->slots + to > job->out.index_count) return OUT_OF_RANGE;
    if (size + to - from > room) return NEEDS_ROOM;
    for (size_t at = from; at < to; at++) slots[size++] = job->out.indices[(uint32_t)left->slots + at];
  }
  if (size + pivots + length > smaller(room, MAX_FRONT_SIZE)) return NEEDS_ROOM;
  for (size_t at = 0; at < pivots; at++) slots[size++] = (int32_t)(tree.start + at);
  for (size_t at = 0; at < length; at++) slots[size++] = job->boundaries[(uint32_t)tree.boundary + at];

  const size_t reals = (job->out.parts * size * front_stride(size) + 7) / 8 * 8;
  size_t *top = is_private(run, index) ? run->stack_tops + (tree.depth & 1) : &run->next_workspace;
  if (top == &run->next_workspace) {
    if (*top + reals > (size_t)run->task.workspace.to) return NEEDS_ROOM;
  } else if (*top + reals > INT32_MAX || !grow(run->scratch + (tree.depth & 1), (*top + reals) * sizeof(real), *top * sizeof(real))) {
    return OUT_OF_MEMORY;
  }
  job->out.records[index] = (front_record){.size = size, .slots = run->next_index, .matrix = *top, .values_end = run->next_value};
  *top += reals;
  return view_front(f, run, index) ? DONE : OUT_OF_RANGE;
}

/* Consecutive steps lie anywhere in the matrix. A row's place is fetched first, and its entries some steps later. */
INLINE void fetch_rows(const factoring *job, size_t step) {
  enum { STEPS_AHEAD = 8 };
  if (step + 2 * STEPS_AHEAD >= job->out.size) return;
  const size_t far = (uint32_t)job->out.order[step + 2 * STEPS_AHEAD], near = (uint32_t)job->out.order[step + STEPS_AHEAD];
  prefetch(job->pointers, far * sizeof(int32_t), 1);
  prefetch(job->steps, far * sizeof(int32_t), 1);
  if (near >= job->out.size) return;
  const size_t at = (uint32_t)job->pointers[near], bytes = job->out.parts * sizeof(real);
  prefetch(job->columns, at * sizeof(int32_t), 2 * LINE_BYTES);
  prefetch(job->entries, at * bytes, 2 * LINE_BYTES);
  if (job->out.form == FORM_GENERAL) prefetch(job->entries, (job->entry_count + at) * bytes, 2 * LINE_BYTES);
}

/* Positions that this front has not set are stale, so each is checked where it is used. */
static bool add_own_entries(const front *f, const factoring *job, const int32_t *positions, size_t from, size_t to) {
  const size_t start = (uint32_t)f->tree.start, pivots = f->tree.pivots, first = f->candidates - pivots, parts = f->parts;
  const real *transposed = job->entries + parts * job->entry_count;
  if (start + pivots > job->out.size) return false;
  for (size_t pivot = 0; pivot < pivots; pivot++) {
    const size_t node = (uint32_t)job->out.order[start + pivot], own = first + pivot;
    const bool has_row = own >= from && own < to;
    if (!has_row && f->symmetric) continue;
    fetch_rows(job, start + pivot);
    if (node >= job->out.size || (uint32_t)job->pointers[node + 1] > job->entry_count) return false;
    for (size_t at = (uint32_t)job->pointers[node], end = job->pointers[node + 1]; at < end; at++) {
      const size_t column = (uint32_t)job->columns[at];
      if (column >= job->out.size) return false;
      const size_t step = (uint32_t)job->steps[column];
      if (step < start + pivot) continue;
      if (step >= job->out.size || (uint32_t)positions[step] >= f->size) return false;
      const size_t other = positions[step];
      if (has_row) put_number(entry_of(f, own, other), number_at(job->entries + parts * at, parts), parts);
      if (!f->symmetric && other >= from && other < to) put_number(entry_of(f, other, own), number_at(transposed + parts * at, parts), parts);
    }
  }
  return true;
}

static outcome add_child(const front *f, const front *child, const int32_t *positions, size_t from, size_t to, buffer *scratch) {
  const size_t done = child->record->eliminated, count = child->size - done, parts = f->parts;
  /* For each real of a row, where it goes, and where the stretch ends that goes on from there without a gap. */
  const size_t width = count * parts;
  int32_t *map = grow(scratch + CHILD_MAP, 2 * width * sizeof(int32_t), 0);
  if (!map) return OUT_OF_MEMORY;
  int32_t *ends = map + width;
  size_t stretches = 0;
  for (size_t at = count; at-- > 0;) {
    const size_t position = (uint32_t)positions[child->slots[done + at]], place = at * parts;
    if (position >= f->size) return OUT_OF_RANGE;
    const bool goes_on = at + 1 < count && (size_t)map[place + parts] == (position + 1) * parts;
    ends[place] = goes_on ? ends[place + parts] : (int32_t)(place + parts);
    map[place + parts - 1] = position * parts + parts - 1;
    map[place] = position * parts;
    stretches += !goes_on;
  }
  for (size_t row = 0; row < count; row++) {
    const size_t position = (size_t)map[row * parts] >> (parts - 1);
    if (position < from || position >= to) continue;
    real *target = entry_of(f, position, 0);
    const real *source = entry_of(child, done + row, done);
    size_t at = f->symmetric ? row * parts : 0;
    if (width < 12 * stretches) {
      _Pragma("GCC unroll 4") for (; at < width; at++) target[map[at]] += source[at];
      continue;
    }
    while (at < width) {
      real *sum = target + map[at];
      const size_t end = ends[at];
      for (; at + LANES <= end; at += LANES, sum += LANES) store(sum, load(sum) + load(source + at));
      for (size_t lane = 0; lane < LANES - 1 && at < end; lane++) *sum++ += source[at++];
    }
  }
  return DONE;
}

/* Rows `from` to `to`; of a symmetric front, the upper triangle. */
static outcome assemble_front(const front *f, front_run *run, size_t from, size_t to) {
  int32_t *positions = grow(run->scratch + POSITIONS, run->job->out.size * sizeof(int32_t), 0);
  if (!positions) return OUT_OF_MEMORY;
  for (size_t at = 0; at < f->size; at++) positions[f->slots[at]] = (int32_t)at;
  if (!f->symmetric || f->size <= 64) memset(entry_of(f, from, 0), 0, (to - from) * f->stride * sizeof(real));
  else for (size_t row = from; row < to; row++) {
    /* Tiles reach over the diagonal, and stale numbers there may be slow to compute with. */
    const size_t column = row > 32 ? row - 32 : 0;
    memset(entry_of(f, row, column), 0, (f->size - column) * f->parts * sizeof(real));
  }
  if (!add_own_entries(f, run->job, positions, from, to)) return OUT_OF_RANGE;
  FOR_CHILDREN(index, run->job, f->index) {
    front child;
    if (!view_front(&child, run, index)) return OUT_OF_RANGE;
    const outcome result = add_child(f, &child, positions, from, to, run->scratch);
    if (result != DONE) return result;
    if (is_private(run, index)) run->stack_tops[child.tree.depth & 1] = child.record->matrix;
  }
  return DONE;
}
