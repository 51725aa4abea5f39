/*
 * Reads the plain lines of a Matrix Market file, and stops before any other: a comment, a mistake, or a number that it
 * cannot round with certainty. src/formats/matrix-market reads those, and defines what a line means.
 */

/* 10^e is at least `mantissas[e + MOST_POWER] * 2^exponents[e + MOST_POWER]`, and below that with one more unit. */
enum { MOST_POWER = 250, MOST_DIGITS = 19 };
typedef struct {
  const uint64_t *mantissas;
  const int32_t *exponents;
} powers_of_ten;

enum { FIELD_REAL, FIELD_INTEGER, FIELD_PATTERN };

static inline bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }
static inline bool is_blank(uint8_t byte) { return byte == ' ' || byte == '\t'; }

static inline const uint8_t *past_blanks(const uint8_t *at) {
  while (is_blank(*at)) at++;
  return at;
}

/* Appends a run of digits to `value`, which may wrap around. */
static inline const uint8_t *past_digits(const uint8_t *at, uint64_t *value) {
  for (; is_digit(*at); at++) *value = *value * 10 + (*at - '0');
  return at;
}

/* The same, eight at a time. */
static inline const uint8_t *past_many_digits(const uint8_t *at, const uint8_t *end, uint64_t *value) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  static const uint64_t SHIFTS[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  while (end - at >= 8) {
    uint64_t word;
    memcpy(&word, at, 8);
    word ^= 0x3030303030303030;
    /* The top bit of each byte above 9. A carry only spoils bytes after the first such. */
    uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
    int count = others ? __builtin_ctzll(others) / 8 : 8;
    word = word << (32 - 4 * count) << (32 - 4 * count);
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    *value = *value * SHIFTS[count] + (uint32_t)(word * 10000 + (word >> 32));
    if (count < 8) return at + count;
    at += 8;
  }
#endif
  return past_digits(at, value);
}

/* An index from 1 to `size`, stored from 0. Null if there is none. */
static inline const uint8_t *past_index(const uint8_t *at, size_t size, int32_t *index) {
  uint64_t value = 0;
  const uint8_t *first = past_blanks(at);
  at = past_digits(first, &value);
  *index = (int32_t)(value - 1);
  return at - first <= 10 && value - 1 < size ? at : NULL;
}

/* The first MOST_DIGITS significant digits of a longer mantissa. Returns how many follow them. */
static ptrdiff_t take_leading_digits(const uint8_t *at, const uint8_t *end, uint64_t *digits) {
  ptrdiff_t count = 0;
  for (*digits = 0; at < end; at++) {
    if (*at == '.' || (count == 0 && *at == '0')) continue;
    if (count++ < MOST_DIGITS) *digits = *digits * 10 + (*at - '0');
  }
  return count > MOST_DIGITS ? count - MOST_DIGITS : 0;
}

/* The bits of `digits * 10^exponent` rounded to nearest, or 0 if it may lie either side of a tie. */
static inline uint64_t rounded_bits(uint64_t digits, int exponent, bool is_cut, const powers_of_ten *powers) {
#if defined(__SIZEOF_INT128__)
  int shift = __builtin_clzll(digits);
  uint64_t head = (uint64_t)((unsigned __int128)(digits << shift) * powers->mantissas[exponent + MOST_POWER] >> 64);
  /* The true product is less than 2 above `head`. Digits that were cut add less than 2^shift, which is at most 16. */
  uint64_t doubt = is_cut ? 18 : 2;
  int spare = 10 + (int)(head >> 63);
  uint64_t half = (uint64_t)1 << (spare - 1), rest = head & (2 * half - 1);
  if (half - rest < doubt) return 0;
  uint64_t mantissa = (head >> spare) + (rest > half);
  /* The mantissa's leading bit adds one to the exponent's field, or two if rounding carried. */
  uint64_t field = (uint64_t)powers->exponents[exponent + MOST_POWER] + (uint64_t)(64 - shift + spare + 1074);
  return (field << 52) + mantissa;
#else
  (void)digits, (void)exponent, (void)is_cut, (void)powers;
  return 0;
#endif
}

static inline const uint8_t *past_value(const uint8_t *at, const uint8_t *end, int field, const powers_of_ten *powers,
                                        double *value) {
  at = past_blanks(at);
  uint64_t negative = *at == '-', digits = 0;
  at += negative | (*at == '+');
  const uint8_t *first = at;
  at = past_digits(at, &digits);
  ptrdiff_t count = at - first, exponent = 0;
  if (*at == '.' && field == FIELD_REAL) {
    const uint8_t *fraction = at + 1;
    at = past_many_digits(fraction, end, &digits);
    exponent = fraction - at;
    count -= exponent;
  }
  if (count == 0) return NULL;
  ptrdiff_t cut = count > MOST_DIGITS ? take_leading_digits(first, at, &digits) : 0;
  if (((*at | 0x20) == 'e' || (*at | 0x20) == 'd') && field == FIELD_REAL) {
    bool below = *++at == '-';
    at += below | (*at == '+');
    ptrdiff_t written = 0;
    if (!is_digit(*at)) return NULL;
    for (; is_digit(*at) && written < 10000; at++) written = written * 10 + (*at - '0');
    exponent += below ? -written : written;
  }
  exponent += cut;
  if (exponent < -MOST_POWER || exponent > MOST_POWER) return NULL;
  uint64_t bits = digits ? rounded_bits(digits, (int)exponent, cut > 0, powers) : 0;
  if (digits && !bits) return NULL;
  bits |= negative << 63;
  memcpy(value, &bits, sizeof bits);
  return at;
}

/* Fills the lists from their start. `taken` gets the number of entries; the result is the number of bytes. */
KERNEL(scan_entries) {
  BEGIN_LOOP();
  array text = take_typed(&c, napi_uint8_array), taken = take_typed(&c, napi_int32_array);
  array rows = take_typed(&c, napi_int32_array), columns = take_typed(&c, napi_int32_array), values = take_reals(&c, false);
  size_t height = take_count(&c, INT32_MAX), width = take_count(&c, INT32_MAX);
  int field = (int)take_count(&c, FIELD_PATTERN);
  array mantissas = take_typed(&c, napi_biguint64_array), exponents = take_typed(&c, napi_int32_array);
  const bool has_indices = rows.length > 0;
  require(&c, taken.length == 1 && values.length <= INT32_MAX, "a list has the wrong length");
  require(&c, columns.length == rows.length && (!has_indices || rows.length == values.length), "the lists differ in length");
  require(&c, mantissas.length == 2 * MOST_POWER + 1 && exponents.length == mantissas.length, "the powers do not fit");
  const uint8_t *start = text.data, *line = start;
  /* Every loop above stops at a line end. */
  if (!c.error) require(&c, text.length > 0 && (start[text.length - 1] == '\n' || start[text.length - 1] == '\r'), "the text does not end a line");
  if (c.error) return finish(&c);

  const uint8_t *end = start + text.length;
  const powers_of_ten powers = {mantissas.data, exponents.data};
  size_t count = 0;
  for (; count < values.length && line < end; count++) {
    const uint8_t *at = line;
    if (has_indices) {
      if (!(at = past_index(at, height, (int32_t *)rows.data + count))) break;
      if (!(at = past_index(at, width, (int32_t *)columns.data + count))) break;
      if (field != FIELD_PATTERN && !is_blank(*at)) break;
    }
    double *value = (double *)values.data + count;
    if (field == FIELD_PATTERN) *value = 1;
    else if (!(at = past_value(at, end, field, &powers, value))) break;
    at = past_blanks(at);
    if (*at != '\n' && *at != '\r') break;
    line = at + 1;
    if (*at == '\r' && line < end && *line == '\n') line++;
  }
  *(int32_t *)taken.data = (int32_t)count;
  return finish_with(&c, (double)(line - start));
}
