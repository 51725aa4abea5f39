/* The loops of ../triangles.ts. */

static matrix take_triangle(call *c, bool may_be_single) {
  matrix m = take_matrix(c);
  require(c, m.rows == m.columns && !m.picked, "the matrix is not square, or has picked rows");
  require(c, may_be_single || !m.single, "expected double precision");
  return m;
}

/* In bands of columns, so that what is read stays in the cache. */
#define MIRROR(type)                                                    \
  for (size_t first = 0; first < a.rows; first += 16)                   \
    for (size_t row = first + 1; row < a.rows; row++)                   \
      for (size_t column = first; column < row && column < first + 16; column++) \
        ((type *)a.data)[row * a.stride + column] = ((type *)a.data)[column * a.stride + row];

KERNEL(mirror_upper) {
  BEGIN_LOOP();
  const matrix a = take_triangle(&c, true);
  if (c.error) return finish(&c);
  if (a.single) MIRROR(float) else MIRROR(double)
  return NULL;
}

KERNEL(scale_upper) {
  BEGIN_LOOP();
  const matrix a = take_triangle(&c, false);
  const double *left = take_doubles(&c, a.rows), *right = take_doubles(&c, a.rows);
  for (size_t row = 0; row < a.rows && !c.error; row++) {
    double *line = doubles_at(&a, row);
    for (size_t column = row; column < a.rows; column++) line[column] *= left[row] * right[column];
  }
  return finish(&c);
}

KERNEL(factor_small) {
  BEGIN_LOOP();
  const matrix r = take_triangle(&c, false), inverse = take_triangle(&c, false);
  const double least = take_number(&c), skipped = take_number(&c);
  require_alike(&c, &r, &inverse);
  if (c.error) return finish(&c);
  for (size_t row = 0; row < r.rows; row++) {
    double *line = doubles_at(&r, row);
    for (size_t column = row; column < r.rows; column++) {
      double sum = line[column];
      for (size_t above = 0; above < row; above++) sum -= doubles_at(&r, above)[row] * doubles_at(&r, above)[column];
      if (column == row && !(sum > least)) {
        if (skipped == 0 || isnan(sum)) return finish_with(&c, 0);
        sum = skipped * skipped;
      }
      line[column] = column == row ? sqrt(sum) : sum / line[row];
    }
    memset(line, 0, row * sizeof *line);
  }
  for (size_t row = 0; row < r.rows; row++) {
    double *line = doubles_at(&inverse, row);
    for (size_t column = 0; column < r.rows; column++) {
      double sum = column == row;
      for (size_t at = row; at < column; at++) sum -= line[at] * doubles_at(&r, at)[column];
      line[column] = sum / doubles_at(&r, column)[column];
    }
  }
  return finish_with(&c, 1);
}
