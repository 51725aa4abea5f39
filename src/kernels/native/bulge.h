/* Francis's double-shift steps. See `chaseBulge` in ../preparation.ts. */

static inline void reflect_three_rows(double *restrict x, double *restrict y, double *restrict z, size_t count,
                                      double tau, double v1, double v2) {
  for (size_t at = 0; at < count; at++) {
    double sum = tau * (x[at] + v1 * y[at] + v2 * z[at]);
    x[at] -= sum, y[at] -= sum * v1, z[at] -= sum * v2;
  }
}

static void reflect_rows(const matrix *m, size_t row, size_t column, bool three, double tau, double v1, double v2) {
  double *x = doubles_at(m, row) + column, *y = x + m->stride;
  if (three) reflect_three_rows(x, y, y + m->stride, m->columns - column, tau, v1, v2);
  else
    for (size_t at = 0; at < m->columns - column; at++) {
      double sum = tau * (x[at] + v1 * y[at]);
      x[at] -= sum, y[at] -= sum * v1;
    }
}

static void reflect_columns(const matrix *m, size_t column, size_t rows, bool three, double tau, double v1, double v2) {
  double *x = doubles_at(m, 0) + column;
  for (size_t row = 0, at = 0; row < rows; row++, at += m->stride) {
    double sum = tau * (x[at] + v1 * x[at + 1] + (three ? v2 * x[at + 2] : 0));
    x[at] -= sum, x[at + 1] -= sum * v1;
    if (three) x[at + 2] -= sum * v2;
  }
}

KERNEL(chase_bulge) {
  BEGIN_LOOP();
  matrix h = take_double_matrix(&c), basis = take_double_matrix(&c);
  size_t from = take_count(&c, INT32_MAX), to = take_count(&c, INT32_MAX), end = take_count(&c, INT32_MAX);
  array start = take_reals(&c, false);
  require(&c, h.rows == h.columns && basis.rows == h.rows && basis.columns > 0, "the shapes do not match");
  require(&c, !h.picked && !basis.picked && h.stride >= h.columns && basis.stride >= basis.columns, "rows are picked or overlap");
  require(&c, to < end && end <= h.rows, "the steps reach past the matrix");
  require(&c, start.length == 3 || (start.length == 0 && from > 0), "the bulge has no start");
  for (size_t step = from; step < to && !c.error; step++) {
    const bool three = step + 2 < end, given = step == from && start.length > 0;
    double *head = given ? start.data : doubles_at(&h, step) + step - 1;
    const size_t apart = given ? 1 : h.stride;
    double x = head[0], y = head[apart], z = three ? head[2 * apart] : 0;
    if (y == 0 && z == 0) continue;
    const double scale = fabs(x) + fabs(y) + fabs(z);
    x /= scale, y /= scale, z /= scale;
    const double length = sqrt(x * x + y * y + z * z), image = x > 0 ? -length : length;
    const double tau = (image - x) / image, v1 = y / (x - image), v2 = z / (x - image);
    if (!given) {
      head[0] = image * scale, head[apart] = 0;
      if (three) head[2 * apart] = 0;
    }
    reflect_rows(&h, step, step, three, tau, v1, v2);
    reflect_columns(&h, step, step + 4 < end ? step + 4 : end, three, tau, v1, v2);
    reflect_rows(&basis, step, 0, three, tau, v1, v2);
  }
  return finish(&c);
}
