/* What the Node-API layer and the multifrontal kernels share. ../fronts/layout.ts explains the layout. */
#ifndef KRONSOLVE_FRONTS_H
#define KRONSOLVE_FRONTS_H

#include <stdlib.h>
#include <string.h>

#include "kernels.h"

typedef struct {
  int32_t start, pivots, boundary, boundary_length, first, parent, depth;
} tree_front;

typedef struct {
  int32_t size, slots, panels, eliminated, block_start, matrix, values_end, negative_pivots;
} front_record;

typedef struct {
  int32_t first_slot, width, taken, triangular, values;
} panel_record;

typedef struct {
  int32_t from, to;
} span;

typedef struct {
  span fronts, values, indices, workspace;
} front_task;

enum { STAGE_WHOLE, STAGE_OPEN, STAGE_ASSEMBLE, STAGE_PIVOT, STAGE_UPDATE };
enum { FORM_GENERAL, FORM_SYMMETRIC, FORM_DEFINITE };
typedef enum { DONE, SINGULAR, NEEDS_ROOM, OUT_OF_RANGE, OUT_OF_MEMORY } outcome;
enum { PANEL_PIVOTS = 24, BLOCK_PIVOTS = 6 * PANEL_PIVOTS, PANEL_FIELDS = sizeof(panel_record) / sizeof(int32_t) };

/* Only the lengths of these lists have been checked. The kernels check what they read from them. */
typedef struct {
  size_t parts, form, size, front_count, index_count, value_count;
  const int32_t *order;
  const double *scales;
  front_record *records;
  int32_t *indices;
  void *values;
} factors;

typedef struct {
  factors out;
  size_t entry_count, boundary_count, workspace_count;
  const int32_t *pointers, *columns, *steps, *boundaries;
  const tree_front *fronts;
  const double *entries;
  double *workspace, negligible;
} factoring;

typedef struct {
  size_t stage, block, piece, pieces;
} front_stage;

typedef struct {
  void *data;
  size_t bytes;
} buffer;

/* One thread's scratch space. Fronts at even and odd depths take turns on the two stacks, so none is ever moved. */
enum { EVEN_STACK, ODD_STACK, POSITIONS, CHILD_MAP, PANEL_SPACE, PRODUCT_SPACE, FRONT_BUFFERS };

static __attribute__((noinline, unused)) void *enlarge(buffer *b, size_t bytes, size_t kept) {
  void *larger;
  bytes += bytes / 2 + 64;
  if (posix_memalign(&larger, 64, bytes) != 0) return NULL;
  if (b->data) memcpy(larger, b->data, kept);
  free(b->data);
  *b = (buffer){larger, bytes};
  return larger;
}

/* Keeps the first `kept` bytes. Returns NULL when there is no memory. */
static inline void *grow(buffer *b, size_t bytes, size_t kept) { return b->data && bytes <= b->bytes ? b->data : enlarge(b, bytes, kept); }

typedef struct {
  outcome (*factor)(const factoring *job, front_task task, front_stage stage, buffer *scratch);
  outcome (*solve)(matrix out, const factors *f, matrix b, buffer *scratch);
} front_table;

extern const front_table baseline_double_fronts, baseline_float_fronts, avx2_double_fronts, avx2_float_fronts,
    avx512_double_fronts, avx512_float_fronts;

#endif
