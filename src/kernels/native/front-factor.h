/* Eliminates fronts. ../fronts/factor.ts defines what this must do. */

#define PIVOT_THRESHOLD 0.01
/* Each panel of a front up to this size updates all the rest at once, with no packing. */
enum { SMALL_FRONT = 96 };

typedef int64_t lane_bits __attribute__((vector_size(VECTOR_BYTES)));

static real largest_real(const real *x, size_t width) {
  /* Magnitudes are ordered like their bits. */
  lane_bits best = {0};
  for (size_t at = 0; at < width; at += LANES) {
    const lane_bits bits = (lane_bits)(at + LANES <= width ? load(x + at) : load_first(x + at, width - at)) & INT64_MAX;
    const lane_bits above = bits > best;
    best = (bits & above) | (best & ~above);
  }
  real largest = 0;
  UNROLLED(size_t lane = 0; lane < LANES; lane++) largest = larger(largest, ((vector)best)[lane]);
  return largest;
}

/* `out` gets `height` rows of `width` numbers. */
INLINE void transpose_as(rows out, rows x, size_t height, size_t width, size_t parts) {
  for (size_t left = 0; left < width; left += 32)
    for (size_t row = 0; row < height; row++)
      for (size_t column = left; column < smaller(left + 32, width); column++)
        put_number(out.data + row * out.stride + column * parts, number_at(x.data + column * x.stride + row * parts, parts), parts);
}

static void transpose_numbers(rows out, rows x, size_t height, size_t width, size_t parts) {
  if (parts == 2) transpose_as(out, x, height, width, 2);
  else transpose_as(out, x, height, width, 1);
}

INLINE matrix window(const front *f, size_t row, size_t height, size_t column, size_t width) {
  return (matrix){entry_of(f, row, column), height, width * f->parts, f->stride, NULL, false};
}

typedef struct {
  size_t from, to;
} range;

/*
 * Subtracts the pivots' columns of L, which lie below them, times their rows. A complex product is a real one of twice
 * the depth, in which each row is followed by i times itself (Van Zee, 2020).
 */
static bool subtract_pivots(const front *f, range down, range across, range pivots, bool upper, buffer *scratch) {
  enum { COMPLEX_COLUMNS = 96 };
  const size_t depth = pivots.to - pivots.from;
  if (down.from >= down.to || across.from >= across.to || depth == 0) return true;
  const size_t turned_bytes = f->parts == 2 ? 4 * depth * COMPLEX_COLUMNS * sizeof(real) : 0;
  char *space = grow(scratch + PRODUCT_SPACE, PRODUCT_SCRATCH_BYTES + turned_bytes, 0);
  if (!space) return false;
  if (f->parts == 1) {
    const size_t height = down.to - down.from, width = across.to - across.from;
    TABLE.multiply(window(f, down.from, height, across.from, width), window(f, down.from, height, pivots.from, depth),
                   window(f, pivots.from, depth, across.from, width), -1, upper ? ADD | UPPER_RESULT : ADD, space);
    return true;
  }
  for (size_t left = across.from; left < across.to; left += COMPLEX_COLUMNS) {
    const size_t width = smaller(COMPLEX_COLUMNS, across.to - left), height = (upper ? smaller(left + width, down.to) : down.to) - down.from;
    const matrix b = {space + PRODUCT_SCRATCH_BYTES, 2 * depth, 2 * width, 2 * width, NULL, false};
    for (size_t at = 0; at < depth; at++) {
      copy_row(row_of(&b, 2 * at), entry_of(f, pivots.from + at, left), 2 * width);
      scale_row(row_of(&b, 2 * at + 1), (number){0, 1}, entry_of(f, pivots.from + at, left), 2 * width, 2);
    }
    TABLE.multiply(window(f, down.from, height, left, width), window(f, down.from, height, pivots.from, depth), b, -1, ADD, space);
  }
  return true;
}

/* Lists the pivots to take, then those to delay. `rows_beside` and `columns_beside` are transformed already. */
static outcome judge_pivots(int32_t *list, size_t *taken, const pivot_block *b, rows rows_beside, rows columns_beside, const factoring *job) {
  const size_t parts = job->out.parts, reals = rows_beside.stride;
  size_t delayed = b->width;
  for (size_t row = 0; row < b->width; row++) {
    const real *pivot = b->a + row * (b->stride + parts);
    if (job->out.form == FORM_DEFINITE) {
      if (!(*pivot > job->negligible)) return SINGULAR;
      list[(*taken)++] = (int32_t)row;
      continue;
    }
    const real size = magnitude(pivot, parts);
    real beside = largest_real(row_at(rows_beside, row), reals);
    if (b->s && !(size > job->negligible && size >= PIVOT_THRESHOLD * beside)) beside = fmin(beside, largest_real(row_at(columns_beside, row), reals));
    if (size > job->negligible && size >= PIVOT_THRESHOLD * beside) list[(*taken)++] = (int32_t)row;
    else if (beside > job->negligible) list[--delayed] = (int32_t)row;
    else return SINGULAR;
  }
  return DONE;
}

/* Takes what pivots it can among the slots up to `end`, and updates the rows and columns up to `block_end`. */
static outcome eliminate_panel(const front *f, const front_run *run, size_t end, size_t block_end) {
  const factors *out = &run->job->out;
  front_record *record = f->record;
  const size_t first = record->eliminated, width = end - first, rest = f->size - end, parts = f->parts;
  const size_t reals = rest * parts, side = width * parts, block_reals = 3 * width * vectors_for(side) * LANES;
  real *space = grow(run->scratch + PANEL_SPACE, (block_reals + 3 * width * reals + width) * sizeof(real), 0);
  if (!space) return OUT_OF_MEMORY;
  prefetch(out->values, (uint32_t)record->values_end * sizeof(real), smaller(panel_reals(out, width, width, rest) * sizeof(real), AHEAD_BYTES));
  const pivot_block b = diagonalise(f, first, width, space);
  const int shape = b.triangular ? LOWER_A : 0;
  const rows upper = {space + block_reals, reals, NULL}, lower = {upper.data + (b.s ? width * reals : 0), reals, NULL};
  const rows beside = {entry_of(f, first, end), f->stride, NULL};
  small_product(parts, (product){upper, b.t, b.stride, parts, beside, width, reals, width, shape});
  if (b.s && rest > 0) {
    const rows below = {upper.data + 2 * width * reals, reals, NULL};
    transpose_numbers(below, (rows){entry_of(f, end, first), f->stride, NULL}, width, rest, parts);
    small_product(parts, (product){lower, b.s, b.stride, parts, below, width, reals, width, shape});
  }
  int32_t *list = (int32_t *)(upper.data + 3 * width * reals);
  size_t taken = 0;
  const outcome verdict = judge_pivots(list, &taken, &b, upper, lower, run->job);
  if (verdict != DONE) return verdict;

  const size_t offset = (uint32_t)record->values_end, values_end = offset + panel_reals(out, width, taken, rest);
  const size_t place = record->slots + f->size + PANEL_FIELDS * (size_t)record->panels;
  if (values_end > (size_t)run->task.values.to || place + PANEL_FIELDS > (size_t)run->task.indices.to) return NEEDS_ROOM;
  const panel_values v = values_of(out, offset, width, taken, rest);
  const bool is_small = f->size <= SMALL_FRONT;
  for (size_t at = 0; at < width; at++) {
    const size_t row = list[at];
    const number pivot = number_at(b.a + row * (b.stride + parts), parts), inverse = at < taken ? reciprocal(pivot, parts) : (number){1, 0};
    put_number(v.inverse_pivots + at * parts, inverse, parts);
    copy_row(v.row_transform + at * side, b.t + row * b.stride, side);
    if (b.s) copy_row(v.column_transform + at * side, b.s + row * b.stride, side);
    if (!is_small || taken < width) copy_row(row_at(beside, at), row_at(upper, row), reals);
    if (at < taken) {
      record->negative_pivots += pivot.re < 0;
      scale_row(v.lower + at * reals, inverse, row_at(lower, row), reals, parts);
      if (b.s) scale_row(v.upper + at * reals, inverse, row_at(upper, row), reals, parts);
      continue;
    }
    memset(entry_of(f, first + at, first), 0, side * sizeof(real));
    put_number(entry_of(f, first + at, first + at), pivot, parts);
    if (b.s && rest > 0) transpose_numbers((rows){entry_of(f, end, first + at), f->stride, NULL}, (rows){row_at(lower, row), reals, NULL}, rest, 1, parts);
  }
  *(panel_record *)(out->indices + place) = (panel_record){first, width, taken, b.triangular && taken == width, offset};
  record->panels++, record->eliminated += taken, record->values_end = values_end;
  if (rest == 0 || taken == 0) return DONE;

  if (is_small) {
    const rows trailing = {entry_of(f, end, end), f->stride, NULL};
    small_product(parts, (product){trailing, v.lower, parts, reals, taken < width ? beside : upper, rest, reals, taken, b.s ? SUBTRACT : SUBTRACT | UPPER_C});
    return DONE;
  }
  transpose_numbers((rows){entry_of(f, end, first), f->stride, NULL}, (rows){v.lower, reals, NULL}, rest, taken, parts);
  const range pivots = {first, first + taken}, near = {end, block_end};
  const bool has_memory = subtract_pivots(f, near, (range){end, f->size}, pivots, f->symmetric, run->scratch) &&
                          (f->symmetric || subtract_pivots(f, (range){block_end, f->size}, near, pivots, false, run->scratch));
  return has_memory ? DONE : OUT_OF_MEMORY;
}

/* The first block also has the pivots that the children delayed. */
INLINE size_t end_of_block(const front *f, size_t block) {
  return smaller(f->candidates, f->candidates - f->tree.pivots + (block + 1) * BLOCK_PIVOTS);
}

static outcome eliminate_block(const front *f, const front_run *run, size_t block) {
  const size_t block_end = end_of_block(f, block);
  size_t end = block == 0 ? 0 : end_of_block(f, block - 1);
  if ((size_t)f->record->eliminated > end) return OUT_OF_RANGE;
  f->record->block_start = f->record->eliminated;
  outcome result = DONE;
  while (end < block_end && result == DONE) {
    const size_t waiting = end - f->record->eliminated;
    end = smaller(block_end, end + (waiting > PANEL_PIVOTS ? waiting : PANEL_PIVOTS));
    result = eliminate_panel(f, run, end, block_end);
  }
  return result;
}

/* Where a piece starts among `count` lines, in whole tiles. The lines of a triangle grow. */
INLINE size_t piece_start(size_t count, size_t piece, size_t pieces, bool triangle) {
  const double share = (double)piece / pieces;
  return piece == pieces ? count : (size_t)(count * (triangle ? sqrt(share) : share)) / 8 * 8;
}

static outcome update_front(const front *f, const front_run *run, size_t block, size_t piece, size_t pieces) {
  if (f->size <= SMALL_FRONT) return DONE;
  const size_t first = end_of_block(f, block), count = f->size - first;
  const range pivots = {(uint32_t)f->record->block_start, f->record->eliminated};
  const range across = {first + piece_start(count, piece, pieces, f->symmetric), first + piece_start(count, piece + 1, pieces, f->symmetric)};
  if (pivots.from > pivots.to) return OUT_OF_RANGE;
  const bool has_memory = subtract_pivots(f, (range){first, f->symmetric ? across.from : f->size}, across, pivots, false, run->scratch) &&
                          (!f->symmetric || subtract_pivots(f, across, across, pivots, true, run->scratch));
  return has_memory ? DONE : OUT_OF_MEMORY;
}

static outcome factor_whole(front_run *run, size_t index) {
  front f;
  outcome result = open_front(&f, run, index);
  if (result == DONE) result = assemble_front(&f, run, 0, f.size);
  for (size_t block = 0; result == DONE && block * BLOCK_PIVOTS < (size_t)f.tree.pivots; block++) {
    result = eliminate_block(&f, run, block);
    if (result == DONE) result = update_front(&f, run, block, 0, 1);
  }
  if (result != DONE) return result;
  run->next_value = f.record->values_end;
  run->next_index += f.size + PANEL_FIELDS * f.record->panels;
  if (f.tree.parent < 0 && is_private(run, index)) run->stack_tops[f.tree.depth & 1] = f.record->matrix;
  return DONE;
}

static outcome factor_fronts(const factoring *job, front_task task, front_stage at, buffer *scratch) {
  front_run run = {job, task, scratch, at.stage == STAGE_WHOLE, {0, 0}, task.values.from, task.indices.from, task.workspace.from};
  if (at.stage == STAGE_WHOLE) {
    outcome result = DONE;
    for (int32_t index = task.fronts.from; index < task.fronts.to && result == DONE; index++) result = factor_whole(&run, index);
    return result;
  }
  front f;
  if (at.stage == STAGE_OPEN) return open_front(&f, &run, task.fronts.from);
  if (!view_front(&f, &run, task.fronts.from)) return OUT_OF_RANGE;
  if (at.stage == STAGE_PIVOT) return eliminate_block(&f, &run, at.block);
  if (at.stage == STAGE_UPDATE) return update_front(&f, &run, at.block, at.piece, at.pieces);
  const size_t from = f.size - piece_start(f.size, at.piece + 1, at.pieces, f.symmetric);
  return assemble_front(&f, &run, from, f.size - piece_start(f.size, at.piece, at.pieces, f.symmetric));
}
