/* Makes the sparse products of ../terms/loops.ts a run at a time, by the kernels of one instruction set. */

/* A run has this many rows and about this many columns, to stay in the cache. A narrow one is four times as long. */
enum { RUN_ROWS = 288, RUN_COLUMNS = 256, NARROW_RUN = 48, MOST_RUN_ROWS = 4 * RUN_ROWS };
/* Positions in a row of a screen's choices. */
enum { FIRST_COLUMN, END_COLUMN, LEAST_SQUARE };
enum { IMAGES, PRECISE_IMAGES, PLACES, KEPT_ROWS, KEPT_POINTERS, KEPT_INDICES, KEPT_VALUES, KEPT_PRECISE_VALUES, RUN_SUMS };
_Static_assert(RUN_SUMS + 1 == TERM_BUFFERS, "each use of scratch space has a buffer");

/* Its pointers, indices and rows are checked as they are used, since they lie in shared memory. */
typedef struct {
  size_t first_term, height, capacity;
  const int32_t *rows, *pointers, *indices;
  matrix values, transposed_values;
} term_group;

typedef struct {
  const kernel_table *kernels;
  const term_group *groups;
  matrix x;
} operand;

typedef struct {
  call *call;
  instance *self;
  operand rounded, precise;
  size_t group_count, first_row, end_row, first_term, end_term, terms_at_once;
  bool transposed;
  matrix choices, row_squares;
} products;

/* Rows of one group: those that are listed, or else consecutive ones from `first_row` on. */
typedef struct {
  size_t height, first_row;
  const int32_t *rows;
  sparse rounded, precise;
} lines;

/* `images` holds, for each of `terms` terms, the columns up to `split`; and then, for each again, the others. */
typedef struct {
  lines lines;
  matrix images;
  size_t first_term, terms, first_column, split, end_column;
} run;

typedef void run_user(const products *, const run *, void *context);

static inline size_t bytes_of(const matrix *m) { return m->single ? sizeof(float) : sizeof(double); }
static inline double real_at(const void *data, bool single, size_t at) { return single ? ((const float *)data)[at] : ((const double *)data)[at]; }
static inline size_t within(size_t value, size_t least, size_t most) { return value < least ? least : value > most ? most : value; }

static matrix window(matrix m, size_t first_row, size_t rows, size_t first_column, size_t columns) {
  m.data = (char *)m.data + (first_row * m.stride + first_column) * bytes_of(&m);
  m.rows = rows, m.columns = columns;
  return m;
}

static matrix picked(matrix m, const int32_t *rows, size_t count) {
  m.picked = rows, m.rows = count;
  return m;
}

static matrix rows_in(matrix m, const lines *l) { return l->rows ? picked(m, l->rows, l->height) : window(m, l->first_row, l->height, 0, m.columns); }

/* Its contents are lost when it grows. */
static void *room_for(const products *p, int use, size_t bytes) {
  buffer *room = &p->self->term_scratch[use];
  if (bytes >= room->bytes) {
    free(room->data);
    room->bytes = 2 * bytes + 64;
    if (posix_memalign(&room->data, 64, room->bytes) != 0) *room = (buffer){0};
  }
  return require(p->call, room->data, "out of memory for scratch space") ? room->data : NULL;
}

/* Long rows start on cache lines, but not a multiple of 1 kB apart. */
static matrix scratch_matrix(const products *p, int use, size_t rows, size_t columns, bool single) {
  matrix m = {.rows = rows, .columns = columns, .single = single};
  m.stride = columns < 32 ? columns : (columns + 15) / 16 * 16 + (columns % 256 == 0 ? 16 : 0);
  m.data = room_for(p, use, rows * m.stride * bytes_of(&m));
  return m;
}

static size_t position_of(const term_group *g, size_t row) {
  if (!g->rows) return row < g->height ? row : g->height;
  size_t low = 0, high = g->height;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if ((size_t)g->rows[middle] < row) low = middle + 1;
    else high = middle;
  }
  return low;
}

static double choice(const products *p, size_t term, int what) { return ((const double *)p->choices.data)[term * p->choices.stride + what]; }

static size_t column_choice(const products *p, size_t term, int what) {
  const size_t columns = p->rounded.x.columns;
  if (!p->choices.data) return what == FIRST_COLUMN ? 0 : columns;
  const double column = choice(p, term, what);
  return column >= (double)columns ? columns : column > 0 ? (size_t)column : 0;
}

static sparse terms_at(const products *p, const term_group *g, size_t position) {
  const matrix *values = p->transposed ? &g->transposed_values : &g->values;
  return (sparse){g->pointers + position, g->indices, values->data, values->columns, values->stride};
}

/* For a group of one term: drops the lines whose products would have squares below `least`. */
static bool keep_significant(const products *p, lines *l, double least) {
  const lines all = *l;
  const size_t entries = all.rounded.pointers[all.height] - all.rounded.pointers[0];
  int32_t *rows = room_for(p, KEPT_ROWS, all.height * sizeof *rows), *pointers = room_for(p, KEPT_POINTERS, (all.height + 1) * sizeof *rows);
  int32_t *indices = room_for(p, KEPT_INDICES, entries * sizeof *rows);
  void *values = room_for(p, KEPT_VALUES, entries * sizeof(double));
  double *precise_values = room_for(p, KEPT_PRECISE_VALUES, entries * sizeof(double));
  if (p->call->error) return false;
  const matrix squares = p->row_squares;
  size_t kept = 0, used = pointers[0] = 0;
  for (size_t line = 0; line < all.height; line++) {
    double square = 0;
    size_t end = used;
    for (int32_t entry = all.rounded.pointers[line]; entry < all.rounded.pointers[line + 1]; entry++, end++) {
      const size_t column = (uint32_t)(indices[end] = all.rounded.indices[entry]);
      if (column >= squares.rows) return require(p->call, false, BAD_INDEX);
      const double value = real_at(all.rounded.values, squares.single, entry * all.rounded.stride);
      square += value * value * real_at(squares.data, squares.single, column * squares.stride);
      if (squares.single) ((float *)values)[end] = (float)value;
      else ((double *)values)[end] = value;
      if (all.precise.values) precise_values[end] = real_at(all.precise.values, false, entry * all.precise.stride);
    }
    const bool keeps = !(square < least);
    rows[kept] = all.rows ? all.rows[line] : (int32_t)(all.first_row + line);
    pointers[kept + 1] = (int32_t)end;
    kept += keeps, used = keeps ? end : used;
  }
  *l = (lines){kept, 0, rows, {pointers, indices, values, 1, 1}, {pointers, indices, precise_values, 1, 1}};
  return true;
}

/* `member` is the place of the run's first term in its group. */
static bool multiply_part(const operand *o, sparse m, size_t member, const run *r, size_t from, size_t to, matrix out) {
  m.values = (const char *)m.values + member * bytes_of(&o->x), m.terms = r->terms;
  return o->kernels->sparse_multiply(out, m, window(o->x, 0, o->x.rows, from, to - from));
}

static bool make_images(const products *p, run *r, size_t member) {
  const size_t height = r->lines.height, head = r->terms * (r->split - r->first_column), tail = r->terms * (r->end_column - r->split);
  r->images = scratch_matrix(p, IMAGES, height, head + tail, p->rounded.x.single);
  matrix exact = scratch_matrix(p, PRECISE_IMAGES, height, head, false);
  if (p->call->error) return false;
  if (head > 0) {
    if (!require(p->call, multiply_part(&p->precise, r->lines.precise, member, r, r->first_column, r->split, exact), BAD_INDEX)) return false;
    p->rounded.kernels->axpby(window(r->images, 0, height, 0, head), 1, exact, 0);
  }
  const matrix rest = window(r->images, 0, height, head, tail);
  return tail == 0 || require(p->call, multiply_part(&p->rounded, r->lines.rounded, member, r, r->split, r->end_column, rest), BAD_INDEX);
}

/* Terms that use the same columns share a pass over the pattern. */
static void use_lines(const products *p, const term_group *g, lines l, size_t first_term, size_t end_term, run_user *use, void *context) {
  for (run r = {.lines = l, .first_term = first_term}; r.first_term < end_term && !p->call->error; r.first_term += r.terms) {
    r.first_column = column_choice(p, r.first_term, FIRST_COLUMN), r.end_column = column_choice(p, r.first_term, END_COLUMN);
    for (r.terms = 1; r.terms < p->terms_at_once && r.first_term + r.terms < end_term; r.terms++) {
      const size_t next = r.first_term + r.terms;
      if (column_choice(p, next, FIRST_COLUMN) != r.first_column || column_choice(p, next, END_COLUMN) != r.end_column) break;
    }
    if (r.first_column >= r.end_column) continue;
    r.split = within(p->precise.x.columns, r.first_column, r.end_column);
    if (make_images(p, &r, r.first_term - g->first_term)) use(p, &r, context);
  }
}

static void use_group(const products *p, size_t place, run_user *use, void *context) {
  const term_group *g = &p->rounded.groups[place], *precise = p->precise.groups ? &p->precise.groups[place] : NULL;
  const size_t first_term = within(g->first_term, p->first_term, p->end_term);
  const size_t end_term = within(g->first_term + g->values.columns, p->first_term, p->end_term);
  if (first_term == end_term) return;
  const size_t from = position_of(g, p->first_row), to = position_of(g, p->end_row);
  if (from >= to) return;
  require(p->call, g->values.single == p->rounded.x.single && !(precise && precise->values.single), "the precisions differ");
  require(p->call, !precise || (precise->values.rows == g->values.rows && precise->values.columns == g->values.columns), "the groups differ");
  require(p->call, spans(g->pointers, from, to, g->capacity), BAD_POINTERS);
  if (!require(p->call, !g->rows || reach_of((array){(void *)(g->rows + from), to - from, 0}) <= p->end_row, BAD_INDEX)) return;

  lines all = {to - from, from, g->rows ? g->rows + from : NULL, terms_at(p, g, from), {0}};
  if (precise) {
    const sparse exact = terms_at(p, precise, 0);
    all.precise = all.rounded, all.precise.values = exact.values, all.precise.stride = exact.stride;
  }
  const bool has_sparse_rows = g->first_term > 0 && g->values.columns == 1 && g->values.rows <= 4 * g->height;
  if (p->row_squares.data && has_sparse_rows) {
    if (column_choice(p, first_term, FIRST_COLUMN) >= column_choice(p, first_term, END_COLUMN)) return;
    if (!keep_significant(p, &all, choice(p, first_term, LEAST_SQUARE)) || all.height == 0) return;
  }

  const size_t width = within(p->terms_at_once, 1, end_term - first_term) * p->rounded.x.columns;
  const size_t most = width <= NARROW_RUN ? MOST_RUN_ROWS : RUN_ROWS, runs = (all.height + most - 1) / most;
  /* Equal runs, of whole tiles of the dense product. */
  const size_t length = ((all.height + runs - 1) / runs + 5) / 6 * 6;
  for (size_t start = 0; start < all.height; start += length) {
    lines l = all;
    l.height = within(all.height - start, 0, length), l.first_row += start, l.rounded.pointers += start;
    if (l.rows) l.rows += start;
    if (precise) l.precise.pointers += start;
    use_lines(p, g, l, first_term, end_term, use, context);
  }
}

static void for_each_run(const products *p, run_user *use, void *context) {
  for (size_t place = 0; place < p->group_count && !p->call->error; place++) use_group(p, place, use, context);
}

/* For each column of a run's images: `term * depth + column`. */
static const int32_t *places_of(const products *p, const run *r, size_t depth) {
  int32_t *places = room_for(p, PLACES, r->images.columns * sizeof *places), *next = places;
  const size_t bounds[] = {r->first_column, r->split, r->end_column};
  for (int part = 0; part < 2 && places; part++)
    for (size_t term = r->first_term; term < r->first_term + r->terms; term++)
      for (size_t column = bounds[part]; column < bounds[part + 1]; column++) *next++ = (int32_t)(term * depth + column);
  return places;
}
