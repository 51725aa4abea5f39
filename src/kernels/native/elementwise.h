/* Updates and sums over matching entries. */

typedef double wide __attribute__((vector_size(VECTOR_BYTES)));
#define WIDE_LANES ((size_t)(VECTOR_BYTES / 8))
typedef real narrow __attribute__((vector_size(WIDE_LANES * REAL_BYTES)));

/* Gapless operands are treated as one long row. */
INLINE void flatten(matrix *a, matrix *b) {
  if (a->picked || b->picked || a->stride != a->columns || b->stride != b->columns) return;
  a->columns = b->columns = a->rows * a->columns;
  a->rows = b->rows = 1;
}

INLINE void axpby_row(real *out, real alpha, const real *x, real beta, size_t count) {
  size_t at = 0;
  for (; at + LANES <= count; at += LANES) {
    vector value = alpha * load(x + at);
    store(out + at, beta == 0 ? value : value + beta * load(out + at));
  }
  if (at == count) return;
  vector value = alpha * load_first(x + at, count - at);
  store_first(out + at, beta == 0 ? value : value + beta * load_first(out + at, count - at), count - at);
}

static void convert_row(real *restrict out, double alpha, const other_real *restrict x, double beta, size_t count) {
  if (beta == 0) for (size_t at = 0; at < count; at++) out[at] = (real)(alpha * x[at]);
  else for (size_t at = 0; at < count; at++) out[at] = (real)(alpha * x[at] + beta * out[at]);
}

/* A column of a wide block has a cache line for each entry, and only plain loads keep many of them in flight. */
static void axpby_column(matrix out, double alpha, matrix x, double beta) {
  for (size_t row = 0; row < out.rows; row++) {
    prefetch_ahead(&x, row), prefetch_ahead(&out, row);
    size_t at = row_start(&x, row);
    double value = alpha * (x.single ? ((const float *)x.data)[at] : ((const double *)x.data)[at]);
    *row_of(&out, row) = (real)(beta == 0 ? value : value + beta * *row_of(&out, row));
  }
}

static void axpby(matrix out, double alpha, matrix x, double beta) {
  flatten(&out, &x);
  if (out.columns == 1) {
    axpby_column(out, alpha, x, beta);
    return;
  }
  for (size_t row = 0; row < out.rows; row++) {
    prefetch_ahead(&x, row), prefetch_ahead(&out, row);
    if (x.single == out.single) axpby_row(row_of(&out, row), (real)alpha, row_of(&x, row), (real)beta, out.columns);
    else convert_row(row_of(&out, row), alpha, (const other_real *)x.data + row_start(&x, row), beta, out.columns);
  }
}

static void transpose(matrix out, matrix x) {
  enum { BAND = 16 };
  for (size_t first = 0; first < x.rows; first += BAND) {
    size_t starts[BAND], count = smaller(BAND, x.rows - first);
    for (size_t at = 0; at < count; at++) starts[at] = row_start(&x, first + at);
    for (size_t column = 0; column < x.columns; column++) {
      real *to = row_of(&out, column) + first;
      if (x.single) for (size_t at = 0; at < count; at++) to[at] = ((const float *)x.data)[starts[at] + column];
      else for (size_t at = 0; at < count; at++) to[at] = (real)((const double *)x.data)[starts[at] + column];
    }
  }
}

static void clear(matrix out) {
  flatten(&out, &out);
  for (size_t row = 0; row < out.rows; row++) {
    prefetch_ahead(&out, row);
    if (out.columns == 1) *row_of(&out, row) = 0;
    else memset(row_of(&out, row), 0, out.columns * sizeof(real));
  }
}

INLINE uint32_t scramble(uint32_t word) {
  word = (word ^ word >> 16) * 0x85ebca6bu;
  word = (word ^ word >> 13) * 0xc2b2ae35u;
  return word ^ word >> 16;
}

static void randomise(matrix out, uint32_t first_key, uint32_t second_key) {
  flatten(&out, &out);
  for (size_t row = 0; row < out.rows; row++) {
    real *to = row_of(&out, row);
    const uint32_t start = first_key + (uint32_t)(row * out.columns);
    for (size_t at = 0; at < out.columns; at++)
      to[at] = (real)(((int32_t)scramble(scramble(start + (uint32_t)at) ^ second_key) + 0.5) * (__builtin_sqrt(12) * 0x1p-32));
  }
}

static void scale_rows(matrix out, matrix x, matrix scales) {
  if (out.columns == 1) for (size_t row = 0; row < out.rows; row++) *row_of(&out, row) = *row_of(&scales, row) * *row_of(&x, row);
  else for (size_t row = 0; row < out.rows; row++) axpby_row(row_of(&out, row), *row_of(&scales, row), row_of(&x, row), 0, out.columns);
}

static void copy_columns(matrix out, const int32_t *to, matrix x, const int32_t *from, size_t count) {
  for (size_t row = 0; row < out.rows; row++) {
    real *restrict target = row_of(&out, row);
    const double *restrict source = (const double *)x.data + row_start(&x, row);
    bool ahead = row + 8 < out.rows;
    size_t next_target = ahead ? row_start(&out, row + 8) : 0, next_source = ahead ? row_start(&x, row + 8) : 0;
    _Pragma("GCC unroll 4") for (size_t at = 0; at < count; at++) {
      __builtin_prefetch((real *)out.data + next_target + to[at]);
      __builtin_prefetch((const double *)x.data + next_source + from[at]);
      target[to[at]] = (real)source[from[at]];
    }
  }
}

INLINE wide load_wide(const real *from) {
  narrow value;
  memcpy(&value, from, sizeof value);
#if defined(__AVX512F__) && REAL_BYTES == 4
  return _mm512_cvtps_pd(value); /* GCC would convert in halves */
#else
  return __builtin_convertvector(value, wide);
#endif
}

static double dot(matrix x, matrix y) {
  flatten(&x, &y);
  wide sums[4] = {{0}};
  double sum = 0;
  for (size_t row = 0; row < x.rows; row++) {
    const real *a = row_of(&x, row), *b = row_of(&y, row);
    size_t at = 0;
    for (; at + 4 * WIDE_LANES <= x.columns; at += 4 * WIDE_LANES)
      UNROLLED(int v = 0; v < 4; v++) sums[v] += load_wide(a + at + v * WIDE_LANES) * load_wide(b + at + v * WIDE_LANES);
    for (; at + WIDE_LANES <= x.columns; at += WIDE_LANES) sums[0] += load_wide(a + at) * load_wide(b + at);
    for (; at < x.columns; at++) sum += (double)a[at] * b[at];
  }
  wide total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  for (size_t lane = 0; lane < WIDE_LANES; lane++) sum += total[lane];
  return sum;
}

static void row_squares(matrix out, matrix x, matrix weights) {
  const real *scales = row_of(&weights, 0);
  for (size_t row = 0; row < x.rows; row++) {
    const real *line = row_of(&x, row);
    prefetch_ahead(&x, row);
    vector sum = {0};
    size_t at = 0;
    for (; at + LANES <= x.columns; at += LANES) {
      vector value = load(scales + at) * load(line + at);
      sum += value * value;
    }
    if (at < x.columns) {
      vector value = load_first(scales + at, x.columns - at) * load_first(line + at, x.columns - at);
      sum += value * value;
    }
    *row_of(&out, row) = sum_of_lanes(sum);
  }
}

static void column_squares(matrix out, matrix x, matrix weights) {
  enum { ROWS_AT_ONCE = 8 };
  real *sums = row_of(&out, 0);
  memset(sums, 0, x.columns * sizeof(real));
  for (size_t first = 0; first < x.rows; first += ROWS_AT_ONCE) {
    size_t end = smaller(first + ROWS_AT_ONCE, x.rows);
    for (size_t row = first; row < end; row++) prefetch_row(&x, row + ROWS_AT_ONCE, 0, x.columns);
    for (size_t at = 0; at < x.columns; at += LANES) {
      size_t count = smaller(LANES, x.columns - at);
      vector sum = load_first(sums + at, count);
      for (size_t row = first; row < end; row++) {
        vector value = *row_of(&weights, row) * load_first(row_of(&x, row) + at, count);
        sum += value * value;
      }
      store_first(sums + at, sum, count);
    }
  }
}
