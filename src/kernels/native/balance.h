/* Scales the rows and columns of a matrix that is to be factored. ../fronts/balance.ts defines what this must do. */

#define SMALL_DIAGONAL 1e-3

static inline bool is_balanced(double largest) { return (largest >= 0.25 && largest < 4) || !(largest > 1e-300 && largest < INFINITY); }

/* `largest` is scratch space, as long as `scales`. */
static double find_scales(double *scales, double *largest, sparse_rows m, size_t parts, bool symmetric, int row_halves) {
  enum { MAX_PASSES = 24 };
  const size_t size = m.size;
  double least = INFINITY, *across = largest + size;
  bool changes = true;
  for (size_t at = 0; at < 2 * size; at++) scales[at] = 1;
  for (int pass = 0; pass < MAX_PASSES && changes; pass++) {
    memset(across, 0, size * sizeof(double));
    least = INFINITY, changes = false;
    for (size_t row = 0; row < size; row++) {
      double along = 0;
      for (size_t at = m.pointers[row], end = m.pointers[row + 1]; at < end; at++) {
        const size_t column = m.indices[at];
        const double given = parts == 2 ? fabs(m.values[2 * at]) + fabs(m.values[2 * at + 1]) : fabs(m.values[at]);
        const double magnitude = given * scales[row] * scales[size + column];
        along = magnitude > along ? magnitude : along;
        if (symmetric) continue;
        across[column] = magnitude > across[column] ? magnitude : across[column];
        if (column == row && magnitude > 0 && magnitude < least) least = magnitude;
      }
      largest[row] = along;
      if (symmetric) across[row] = along;
    }
    for (size_t at = 0; at < 2 * size; at++) {
      if (is_balanced(largest[at])) continue;
      const int halves = pass > 0 ? 1 : at < size ? row_halves : 2 - row_halves;
      /* 2 to the power of minus a share of the exponent, written straight into the bits. */
      uint64_t bits;
      memcpy(&bits, largest + at, sizeof bits);
      const int exponent = (int)(bits >> 52) - 1023, shift = exponent * halves / 2;
      bits = (uint64_t)(shift < 1023 ? 1023 - shift : 1) << 52;
      double factor;
      memcpy(&factor, &bits, sizeof bits);
      scales[at] *= factor, changes = true;
    }
  }
  return least;
}

KERNEL(balance_entries) {
  BEGIN_LOOP();
  sparse_rows m = take_square_pattern(&c);
  const size_t size = m.size, parts = take_count(&c, 2);
  const bool symmetric = take_count(&c, FORM_DEFINITE) != FORM_GENERAL;
  double *scales = take_doubles(&c, 2 * size), *entries = m.values = take_doubles(&c, m.capacity * parts * (symmetric ? 1 : 2));
  if (!require(&c, parts > 0, "a number has one or two parts") || size == 0) return finish(&c);
  if (!reserve_scratch(&c, self, 4 * size * sizeof(double))) return finish(&c);
  double *largest = self->scratch, *other = largest + 2 * size, best = find_scales(scales, largest, m, parts, symmetric, 1);
  for (int row_halves = 2; row_halves >= 0 && best < SMALL_DIAGONAL; row_halves -= 2) {
    const double least = find_scales(other, largest, m, parts, symmetric, row_halves);
    if (least > best) best = least, memcpy(scales, other, 2 * size * sizeof(double));
  }
  int32_t *cursors = memcpy(self->scratch, m.pointers, size * sizeof(int32_t));
  for (size_t row = 0; row < size; row++) {
    for (size_t at = m.pointers[row], end = m.pointers[row + 1]; at < end; at++) {
      const double down = scales[row], across = scales[size + m.indices[at]];
      entries[parts * at] = entries[parts * at] * down * across;
      if (parts == 2) entries[2 * at + 1] = entries[2 * at + 1] * down * across;
      if (symmetric) continue;
      const size_t mirror = cursors[m.indices[at]]++;
      if (!require(&c, mirror < m.capacity, "the pattern is not symmetric")) return finish(&c);
      entries[parts * (m.capacity + mirror)] = entries[parts * at];
      if (parts == 2) entries[2 * (m.capacity + mirror) + 1] = entries[2 * at + 1];
    }
  }
  return finish(&c);
}
