/* The multifrontal kernels. Compiled like kernels.c; matrices are factored in double precision only. */
#include <math.h>

#include "fronts.h"
#include "vector.h"

/* Without optimisation no copy of a loop is pruned, and inlining them all takes the sanitizer build minutes. */
#ifndef __OPTIMIZE__
#undef INLINE
#define INLINE static inline
#endif

#include "front-product.h"

#include "front-narrow.h"
#include "front-solve.h"

#if REAL_BYTES == 8
#include "front-assembly.h"
#include "front-pivots.h"

#include "front-factor.h"
#endif

#define FRONTS_OF(table) JOINED(table, _fronts)
#define JOINED(first, second) first##second
const front_table FRONTS_OF(TABLE) = {BY_PRECISION(NULL, factor_fronts), solve_fronts};
