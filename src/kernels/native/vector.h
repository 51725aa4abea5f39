/* The vector type of one instruction set and precision, and loads and stores of whole or partial vectors. */
#include <string.h>

#include "kernels.h"

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#if REAL_BYTES == 4
typedef float real;
typedef double other_real;
#define BY_PRECISION(for_float, for_double) for_float
#else
typedef double real;
typedef float other_real;
#define BY_PRECISION(for_float, for_double) for_double
#endif

/* A tile of TILE_ROWS by TILE_VECTORS sums fills three quarters of the registers. */
#define TILE_ROWS 6
#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define TILE_VECTORS 4
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define TILE_VECTORS 2
#else
#define VECTOR_BYTES 16
#define TILE_VECTORS 2
#endif
#define LANES ((size_t)(VECTOR_BYTES / REAL_BYTES))
#define TILE_COLUMNS (TILE_VECTORS * LANES)
/* A tile of one row needs this many sums to hide the latency of the additions. */
#define ROW_VECTORS 8
#define ROW_COLUMNS (ROW_VECTORS * LANES)

typedef real vector __attribute__((vector_size(VECTOR_BYTES)));

#define INLINE static inline __attribute__((always_inline))
/*
 * Only for a loop whose count is a constant once it is inlined. Given a number, clang unrolls by that factor before it
 * inlines, and the sums of a tile then stay in memory.
 */
#if defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)") for
#else
#define UNROLLED _Pragma("GCC unroll 8") for
#endif

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
INLINE size_t vectors_for(size_t count) { return (count + LANES - 1) / LANES; }
/* The size of equal parts of `total` that are at most `most`, which is a multiple of `unit`. */
INLINE size_t even_part(size_t total, size_t most, size_t unit) {
  size_t parts = (total + most - 1) / most;
  return ((total + parts - 1) / parts + unit - 1) / unit * unit;
}
INLINE size_t row_start(const matrix *m, size_t row) { return (m->picked ? (size_t)m->picked[row] : row) * m->stride; }
INLINE real *row_of(const matrix *m, size_t row) { return (real *)m->data + row_start(m, row); }

/* Left to itself, the processor fetches at half speed what is not read strictly in order. No address can fault here. */
enum { LINE_BYTES = 64, AHEAD_BYTES = 4096 };
INLINE void prefetch(const void *base, size_t from_byte, size_t bytes) {
  for (size_t at = from_byte; at < from_byte + bytes; at += LINE_BYTES) __builtin_prefetch((const void *)((uintptr_t)base + at));
}

/* Fetches `width` entries from `column` on, if there is such a row. */
INLINE void prefetch_row(const matrix *m, size_t row, size_t column, size_t width) {
  size_t bytes = m->single ? sizeof(float) : sizeof(double);
  if (row < m->rows) prefetch(m->data, (row_start(m, row) + column) * bytes, width * bytes);
}
INLINE size_t rows_ahead(size_t width) { return width * REAL_BYTES >= 1024 ? 4 : width * REAL_BYTES >= 256 ? 12 : 24; }
INLINE void prefetch_ahead(const matrix *m, size_t row) { prefetch_row(m, row + rows_ahead(m->columns), 0, m->columns); }

INLINE vector load(const real *from) {
  vector value;
  memcpy(&value, from, sizeof value);
  return value;
}

INLINE void store(real *to, vector value) { memcpy(to, &value, sizeof value); }

INLINE void write_entry(real *to, real value, bool add) { *to = add ? *to + value : value; }

/* The first `count` lanes, 1 to LANES; memory past them is not touched. */
#if defined(__AVX512F__)
INLINE vector load_first(const real *from, size_t count) {
  return (vector)BY_PRECISION(_mm512_maskz_loadu_ps, _mm512_maskz_loadu_pd)((1u << count) - 1, from);
}
INLINE void store_first(real *to, vector value, size_t count) {
  BY_PRECISION(_mm512_mask_storeu_ps, _mm512_mask_storeu_pd)(to, (1u << count) - 1, value);
}
#else
INLINE vector load_first(const real *from, size_t count) {
#if defined(__AVX2__)
  if (__builtin_constant_p(count) && count == LANES) return load(from);
  __m256i words = _mm256_set1_epi32((int)(count * REAL_BYTES / 4));
  return (vector)_mm256_maskload_ps((const float *)from,
                                    _mm256_cmpgt_epi32(words, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)));
#else
  if (count == LANES) return load(from);
  vector value = {0};
  UNROLLED(size_t lane = 0; lane < LANES - 1; lane++) if (lane < count) value[lane] = from[lane];
  return value;
#endif
}
INLINE void store_first(real *to, vector value, size_t count) {
  if (count == LANES) {
    store(to, value);
    return;
  }
#if defined(__AVX2__)
  /* In parts of 16, 8 and 4 bytes: a masked store takes AMD's processors some forty operations. */
  const size_t bytes = count * REAL_BYTES;
  char *at = (char *)to;
  __m128 part = _mm256_castps256_ps128((__m256)value);
  if (bytes & 16) memcpy(at, &part, 16), at += 16, part = _mm256_extractf128_ps((__m256)value, 1);
  if (bytes & 8) memcpy(at, &part, 8), at += 8, part = _mm_movehl_ps(part, part);
  if (bytes & 4) memcpy(at, &part, 4);
#else
  UNROLLED(size_t lane = 0; lane < LANES - 1; lane++) if (lane < count) to[lane] = value[lane];
#endif
}
#endif

/* Vector `at` of a run of `vectors`, the last of which holds `last` lanes. */
INLINE vector load_of(const real *run, int at, int vectors, size_t last) {
  return at + 1 < vectors ? load(run + at * LANES) : load_first(run + at * LANES, last);
}
INLINE void store_of(real *run, int at, int vectors, size_t last, vector value) {
  if (at + 1 < vectors) store(run + at * LANES, value);
  else store_first(run + at * LANES, value, last);
}
INLINE size_t last_lanes(size_t count) { return (count - 1) % LANES + 1; }

INLINE real sum_of_lanes(vector value) {
#if defined(__AVX512F__)
  return BY_PRECISION(_mm512_reduce_add_ps, _mm512_reduce_add_pd)(value);
#else
  real sum = 0;
  UNROLLED(size_t lane = 0; lane < LANES / 2; lane++) sum += value[lane] + value[lane + LANES / 2];
  return sum;
#endif
}

/* Dot products are made this many at a time, which shares the cost of summing their lanes. */
#define DOT_ROWS 4
typedef real dot_results __attribute__((vector_size(DOT_ROWS * REAL_BYTES)));

/* Adds up a vector's parts of DOT_ROWS lanes. */
INLINE void fold(dot_results *out, vector value) {
#if VECTOR_BYTES < DOT_ROWS * REAL_BYTES
  *out = (dot_results){value[0], value[1]};
#else
  dot_results parts[LANES / DOT_ROWS];
  memcpy(parts, &value, sizeof value);
  *out = parts[0];
  UNROLLED(size_t at = 1; at < LANES / DOT_ROWS; at++) *out += parts[at];
#endif
}

/* The products of each of `lines` with `x`, over `length` entries, at least one. */
INLINE void dots(dot_results *out, const real *const lines[DOT_ROWS], const real *x, size_t length) {
  const size_t whole = (length - 1) / LANES * LANES, last = length - whole;
  vector sums[2][DOT_ROWS] = {{{0}}};
  UNROLLED(int r = 0; r < DOT_ROWS; r++) sums[0][r] = load_first(lines[r] + whole, last) * load_first(x + whole, last);
  size_t at = 0;
  for (; at + 2 * LANES <= whole; at += 2 * LANES)
    UNROLLED(int turn = 0; turn < 2; turn++) UNROLLED(int r = 0; r < DOT_ROWS; r++)
      sums[turn][r] += load(lines[r] + at + turn * LANES) * load(x + at + turn * LANES);
  if (at < whole) UNROLLED(int r = 0; r < DOT_ROWS; r++) sums[1][r] += load(lines[r] + at) * load(x + at);
  dot_results folded[DOT_ROWS];
  UNROLLED(int r = 0; r < DOT_ROWS; r++) fold(&folded[r], sums[0][r] + sums[1][r]);
  dot_results a = folded[0], b = folded[1], c = folded[2], d = folded[3];
  dot_results ab = (dot_results){a[0], b[0], a[2], b[2]} + (dot_results){a[1], b[1], a[3], b[3]};
  dot_results cd = (dot_results){c[0], d[0], c[2], d[2]} + (dot_results){c[1], d[1], c[3], d[3]};
  *out = (dot_results){ab[0], ab[1], cd[0], cd[1]} + (dot_results){ab[2], ab[3], cd[2], cd[3]};
}

/* Turn a run-time tile shape into constants, so that the sums stay in registers. */
#define CASE(name, value, ...) case value: { enum { name = value }; __VA_ARGS__; break; }
#define CASES_TO_FOUR(...) \
  CASE(VECTORS, 1, __VA_ARGS__) CASE(VECTORS, 2, __VA_ARGS__) CASE(VECTORS, 3, __VA_ARGS__) CASE(VECTORS, 4, __VA_ARGS__)
#if TILE_VECTORS == 4
#define WITH_VECTORS(count, ...) switch (count) { CASES_TO_FOUR(__VA_ARGS__) }
#else
#define WITH_VECTORS(count, ...) switch (count) { CASE(VECTORS, 1, __VA_ARGS__) CASE(VECTORS, 2, __VA_ARGS__) }
#endif
#define WITH_ROW_VECTORS(count, ...) switch (count) { CASES_TO_FOUR(__VA_ARGS__) \
  CASE(VECTORS, 5, __VA_ARGS__) CASE(VECTORS, 6, __VA_ARGS__) CASE(VECTORS, 7, __VA_ARGS__) CASE(VECTORS, 8, __VA_ARGS__) }
#define WITH_ROWS(count, ...) switch (count) { \
  CASE(ROWS, 1, __VA_ARGS__) CASE(ROWS, 2, __VA_ARGS__) CASE(ROWS, 3, __VA_ARGS__) \
  CASE(ROWS, 4, __VA_ARGS__) CASE(ROWS, 5, __VA_ARGS__) CASE(ROWS, 6, __VA_ARGS__) }
