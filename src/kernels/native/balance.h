/* Scales the rows and columns of a matrix that is to be factored. ../fronts/balance.ts defines what this must do. */

#define SMALL_DIAGONAL 0.05
enum { START_EVEN, START_FORWARD, START_BACKWARD, START_ROWS, START_COLUMNS };

static inline bool is_balanced(double largest) { return (largest >= 0.25 && largest < 4) || !(largest > 1e-300 && largest < INFINITY); }

static inline int exponent_of(double magnitude) {
  uint64_t bits;
  memcpy(&bits, &magnitude, sizeof bits);
  return (int)(bits >> 52) - 1023;
}

static inline double scale_for(double largest, int halves) {
  if (is_balanced(largest)) return 1;
  const int shift = exponent_of(largest) * halves / 2;
  const uint64_t bits = (uint64_t)(shift < 1023 ? 1023 - shift : 1) << 52;
  double scale;
  memcpy(&scale, &bits, sizeof bits);
  return scale;
}

static inline double magnitude_at(const double *entries, size_t at, size_t parts) {
  return parts == 2 ? fabs(entries[2 * at]) + fabs(entries[2 * at + 1]) : fabs(entries[at]);
}

static void scale_in_turn(double *scales, sparse_rows m, size_t parts, bool forward) {
  const size_t size = m.size;
  memset(scales, 0, size * sizeof(double));
  for (size_t turn = 0; turn < 2 * size; turn++) {
    const size_t place = turn < size ? turn : turn - size, row = forward ? place : size - 1 - place;
    double diagonal = 0, beside = 0;
    for (size_t at = m.pointers[row], end = m.pointers[row + 1]; at < end; at++) {
      const double magnitude = magnitude_at(m.values, at, parts), scaled = magnitude * scales[m.indices[at]];
      if ((size_t)m.indices[at] == row) diagonal = sqrt(magnitude);
      else beside = scaled > beside ? scaled : beside;
    }
    const double largest = diagonal > beside ? diagonal : beside;
    if (turn >= size) scales[size + row] = scales[row] != 0 ? scales[row] : scale_for(beside, 2);
    else if (diagonal > 0) scales[row] = scale_for(largest * largest, 1);
  }
  memcpy(scales, scales + size, size * sizeof(double));
}

/* `largest` is scratch space, as long as `scales`. */
static double find_scales(double *scales, double *largest, sparse_rows m, size_t parts, bool symmetric, int start) {
  enum { MAX_PASSES = 24 };
  const size_t size = m.size;
  const int row_halves = start == START_ROWS ? 2 : start == START_COLUMNS ? 0 : 1;
  double shortfall = 0, *across = largest + size;
  bool changes = true;
  for (size_t at = 0; at < 2 * size; at++) scales[at] = 1;
  if (start == START_FORWARD || start == START_BACKWARD) scale_in_turn(scales, m, parts, start == START_FORWARD);
  for (int pass = 0; pass < MAX_PASSES && changes; pass++) {
    memset(across, 0, size * sizeof(double));
    shortfall = 0, changes = false;
    for (size_t row = 0; row < size; row++) {
      double along = 0;
      for (size_t at = m.pointers[row], end = m.pointers[row + 1]; at < end; at++) {
        const size_t column = m.indices[at];
        const double magnitude = magnitude_at(m.values, at, parts) * scales[row] * scales[size + column];
        along = magnitude > along ? magnitude : along;
        if (!symmetric) across[column] = magnitude > across[column] ? magnitude : across[column];
        if (((column == row) & (magnitude < SMALL_DIAGONAL)) && magnitude > 0) shortfall -= exponent_of(magnitude);
      }
      largest[row] = along;
      if (symmetric) across[row] = along;
    }
    for (size_t at = 0; at < 2 * size; at++) {
      if (is_balanced(largest[at])) continue;
      scales[at] *= scale_for(largest[at], pass > 0 ? 1 : at < size ? row_halves : 2 - row_halves);
      changes = true;
    }
  }
  return shortfall;
}

KERNEL(balance_entries) {
  BEGIN_LOOP();
  sparse_rows m = take_square_pattern(&c);
  const size_t size = m.size, parts = take_count(&c, 2);
  const bool symmetric = take_count(&c, FORM_DEFINITE) != FORM_GENERAL;
  double *scales = take_doubles(&c, 2 * size), *entries = m.values = take_doubles(&c, m.capacity * parts * (symmetric ? 1 : 2));
  if (!require(&c, parts > 0, "a number has one or two parts") || size == 0) return finish(&c);
  if (!reserve_scratch(&c, self, 4 * size * sizeof(double))) return finish(&c);
  double *largest = self->scratch, *other = largest + 2 * size, best = find_scales(scales, largest, m, parts, symmetric, START_EVEN);
  for (int start = START_FORWARD; best > 0 && start <= (symmetric ? START_BACKWARD : START_COLUMNS); start++) {
    const double shortfall = find_scales(other, largest, m, parts, symmetric, start);
    if (10 * shortfall < 9 * best) best = shortfall, memcpy(scales, other, 2 * size * sizeof(double));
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
