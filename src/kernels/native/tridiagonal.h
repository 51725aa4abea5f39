/* See ../portable-tridiagonal.ts, and ../../linalg/rotation-sweep.ts for the reasons behind the limits. */
#include <float.h>

enum { SWEEPS_PER_VALUE = 60 };

static void rotate_rows(double *restrict x, double *restrict y, size_t count, double cosine, double sine) {
  for (size_t at = 0; at < count; at++) {
    const double above = x[at], below = y[at];
    x[at] = cosine * above + sine * below;
    y[at] = cosine * below - sine * above;
  }
}

static void shifted_sweep(double *diagonal, double *beside, const matrix *basis, size_t first, size_t last) {
  const double gap = diagonal[last - 1] - diagonal[last], coupling = beside[last - 1];
  const double root = sqrt(gap * gap + 4 * coupling * coupling);
  double x = diagonal[first] - diagonal[last] + 2 * coupling * coupling / (gap < 0 ? gap - root : gap + root);
  double bulge = beside[first];
  for (size_t at = first; at < last; at++) {
    const double length = sqrt(x * x + bulge * bulge);
    const bool underflows = length < 1e-140;
    const double cosine = underflows ? 1 : x / length, sine = underflows ? 0 : bulge / length;
    if (at > first) beside[at - 1] = underflows ? x : length;
    const double mixed = sine * (diagonal[at + 1] - diagonal[at]) + 2 * cosine * beside[at];
    diagonal[at] += sine * mixed;
    diagonal[at + 1] -= sine * mixed;
    x = cosine * mixed - beside[at];
    bulge = sine * beside[at + 1];
    beside[at + 1] *= cosine;
    rotate_rows(doubles_at(basis, at), doubles_at(basis, at + 1), basis->columns, cosine, sine);
  }
  beside[last - 1] = x;
}

KERNEL(diagonalise_tridiagonal) {
  BEGIN_LOOP();
  const matrix basis = take_matrix(&c);
  require(&c, !basis.single && !basis.picked && basis.rows == basis.columns, "expected a square in double precision");
  double *diagonal = take_doubles(&c, basis.rows), *beside = take_doubles(&c, basis.rows);
  if (c.error) return finish(&c);
  size_t sweeps_left = SWEEPS_PER_VALUE * basis.rows;
  for (size_t end = basis.rows; end > 1;) {
    size_t first = end - 1;
    for (; first > 0; first--) {
      const double neighbours = fabs(diagonal[first - 1]) + fabs(diagonal[first]);
      if (fabs(beside[first - 1]) <= DBL_EPSILON * neighbours + DBL_EPSILON * DBL_EPSILON) break;
    }
    if (first > 0) beside[first - 1] = 0;
    if (first == end - 1) end--;
    else if (sweeps_left-- > 0) shifted_sweep(diagonal, beside, &basis, first, end - 1);
    else return finish_with(&c, 0);
  }
  return finish_with(&c, 1);
}
