/*
 * Times CHOLMOD or UMFPACK, with their default settings, on a matrix that perf/sparse.ts wrote.
 * Usage: suitesparse FILE cholmod|umfpack COLUMNS [fill]. With `fill`, it gives the least fill of its orderings instead.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>
#include <suitesparse/umfpack.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "%s failed\n", what);
  exit(1);
}

/* Rows are read as columns, which gives the transpose. */
static cholmod_sparse *read_matrix(const char *path, cholmod_common *common) {
  FILE *file = fopen(path, "rb");
  int sizes[2];
  require(file && fread(sizes, 4, 2, file) == 2, "reading");
  const size_t rows = sizes[0], entries = sizes[1];
  cholmod_sparse *a = cholmod_allocate_sparse(rows, rows, entries, 1, 1, 0, CHOLMOD_REAL, common);
  require(fread(a->x, 8, entries, file) == entries && fread(a->p, 4, rows + 1, file) == rows + 1 && fread(a->i, 4, entries, file) == entries, "reading");
  fclose(file);
  return cholmod_transpose(a, 1, common);
}

int main(int count, char **words) {
  require(count >= 4, "reading the arguments");
  cholmod_common common;
  cholmod_start(&common);
  cholmod_sparse *a = read_matrix(words[1], &common);
  const int rows = a->nrow, columns = atoi(words[3]), symmetric = strcmp(words[2], "cholmod") == 0;
  if (count > 4) {
    /* With diagonal pivots, UMFPACK's factors have the pattern of two Cholesky factors. */
    const int orderings[] = {CHOLMOD_AMD, CHOLMOD_METIS, CHOLMOD_NESDIS};
    a->stype = 1, common.nmethods = 3;
    for (int at = 0; at < 3; at++) common.method[at].ordering = orderings[at];
    require(cholmod_analyze(a, &common) != NULL, "the analysis");
    printf("{\"entries\": %.0f}\n", symmetric ? common.lnz : 2 * common.lnz - rows);
    return 0;
  }
  cholmod_dense *b = cholmod_ones(rows, columns, CHOLMOD_REAL, &common), *x = cholmod_ones(rows, columns, CHOLMOD_REAL, &common), *y = NULL, *e = NULL;
  cholmod_factor *factor = NULL;
  void *symbolic, *numeric = NULL;
  double control[UMFPACK_CONTROL];
  umfpack_di_defaults(control);
  control[UMFPACK_IRSTEP] = 0;
  const double start = now();
  if (symmetric) {
    a->stype = -1;
    factor = cholmod_analyze(a, &common);
    require(factor && cholmod_factorize(a, factor, &common) && factor->minor == a->nrow, "the factorisation");
  } else {
    require(umfpack_di_symbolic(rows, rows, a->p, a->i, a->x, &symbolic, control, NULL) == UMFPACK_OK &&
                umfpack_di_numeric(a->p, a->i, a->x, symbolic, &numeric, control, NULL) == UMFPACK_OK, "the factorisation");
  }
  const double factored = now();
  double solving = 1e9;
  /* CHOLMOD's first solve also allocates. UMFPACK takes one column at a time. */
  for (int turn = 0; turn < (symmetric ? 2 : 1); turn++) {
    const double began = now();
    if (symmetric) require(cholmod_solve2(CHOLMOD_A, factor, b, NULL, &x, NULL, &y, &e, &common), "the solve");
    else for (size_t at = 0; at < (size_t)rows * columns; at += rows)
      require(umfpack_di_solve(UMFPACK_A, a->p, a->i, a->x, (double *)x->x + at, (double *)b->x + at, numeric, control, NULL) == UMFPACK_OK, "the solve");
    solving = now() - began;
  }
  printf("{\"factor\": %g, \"solve\": %g}\n", factored - start, solving);
  return 0;
}
