/* What the Node-API layer and the per-instruction-set kernels share. See ../kernels.ts for what each kernel means. */
#ifndef KRONSOLVE_KERNELS_H
#define KRONSOLVE_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ADD = 1, TRANSPOSE_A = 2, TRANSPOSE_B = 4, UPPER_RESULT = 8, UPPER_B = 16, LOWER_B = 32 };

/* Scratch space of a product: a packed block of its second factor, then a packed strip of its first. */
enum { PACKED_B_BYTES = 512 * 1024, PRODUCT_SCRATCH_BYTES = PACKED_B_BYTES + 32 * 1024 };

/* Every row of a matrix has been checked to lie inside its array. */
typedef struct {
  void *data;
  size_t rows, columns, stride;
  const int32_t *picked;
  bool single;
} matrix;

/* The pointers have been checked; kernels check each index as they use it, and return false on a bad one. */
typedef struct {
  const int32_t *pointers, *indices;
  const void *values;
  size_t terms, stride;
} sparse;

typedef struct {
  void (*multiply)(matrix c, matrix a, matrix b, double alpha, int flags, void *scratch);
  bool (*sparse_multiply)(matrix out, sparse terms, matrix x);
  bool (*sparse_accumulate)(matrix out, sparse terms, matrix z, double alpha);
  bool (*smooth)(matrix out, sparse a, matrix x, matrix b, const void *weights, size_t first_row);
  bool (*sample_products)(matrix out, sparse pattern, matrix x, matrix y);
  void (*axpby)(matrix out, double alpha, matrix x, double beta);
  void (*transpose)(matrix out, matrix x);
  void (*clear)(matrix out);
  void (*randomise)(matrix out, uint32_t first_key, uint32_t second_key);
  void (*scale_rows)(matrix out, matrix x, matrix scales);
  void (*copy_columns)(matrix out, const int32_t *to, matrix x, const int32_t *from, size_t count);
  void (*row_squares)(matrix out, matrix x, matrix weights);
  double (*dot)(matrix x, matrix y);
  void (*column_squares)(matrix out, matrix x, matrix weights);
  bool (*solve_dense)(matrix augmented, void *scratch);
} kernel_table;

extern const kernel_table baseline_double, baseline_float, avx2_double, avx2_float, avx512_double, avx512_float;

#endif
