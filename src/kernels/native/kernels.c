/* Compiled once for each instruction set and precision: -DREAL_BYTES=4|8 -DTABLE=name, and that set's flags. */
#include "vector.h"

#include "elementwise.h"
#include "flat-product.h"
#include "product.h"
#include "sparse.h"

#include "sampled.h"
#include "smooth.h"
#include "solve-dense.h"

const kernel_table TABLE = {
    multiply, sparse_multiply, sparse_accumulate, smooth, sample_products, axpby, transpose,
    clear, randomise, scale_rows, copy_columns, row_squares, dot, column_squares,
    solve_dense,
};
