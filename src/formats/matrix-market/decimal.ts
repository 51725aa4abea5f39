const ZERO = 0x30;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const LOWER_CASE = 0x20;
const LETTER_D = 0x64;
const LETTER_E = 0x65;

/** Any integer of this many digits is an exact double. */
const EXACT_DIGITS = 15;
/** The largest power of ten that is an exact double. */
const EXACT_POWER = 22;
/** Within this range of exponents no step of `scale` overflows or underflows. */
export const MAX_POWER = 250;
/** Well above the relative error of the double-double product in `scale`. */
const PRODUCT_ERROR = 2 ** -96;
const SPLITTER = 2 ** 27 + 1;

/** `10^e` is `powerHead[e + MAX_POWER] + powerTail[e + MAX_POWER]` to about 106 bits. */
const powerHead = new Float64Array(2 * MAX_POWER + 1);
const powerTail = new Float64Array(2 * MAX_POWER + 1);
for (let exponent = -MAX_POWER; exponent <= MAX_POWER; exponent++) {
  const power = 10n ** BigInt(Math.abs(exponent));
  const shift = exponent < 0 ? 128 + Math.ceil(-exponent * Math.log2(10)) : 0;
  const scaled = exponent < 0 ? (1n << BigInt(shift)) / power : power;
  const head = Number(scaled);
  const divisor = Number(1n << BigInt(shift));
  powerHead[exponent + MAX_POWER] = head / divisor;
  powerTail[exponent + MAX_POWER] = Number(scaled - BigInt(head)) / divisor;
}

/** `a * b - product` exactly, where `product` is the rounded one (Dekker). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** `(leading * 10^trailingDigits + trailing) * 10^exponent` correctly rounded, or NaN when that is too close to call. */
function scale(leading: number, trailing: number, trailingDigits: number, exponent: number): number {
  const shift = powerHead[MAX_POWER + trailingDigits];
  const shifted = leading * shift;
  const head = shifted + trailing;
  const tail = trailing - (head - shifted) + productError(leading, shift, shifted);
  const power = powerHead[MAX_POWER + exponent];
  const product = head * power;
  const rest = productError(head, power, product) + (head * powerTail[MAX_POWER + exponent] + tail * power);
  const doubt = product * PRODUCT_ERROR;
  const above = product + (rest + doubt);
  return above === product + (rest - doubt) ? above : Number.NaN;
}

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

/** Fortran leaves the letter out of a three-digit exponent: `0.1234-100`. */
function isBareExponent(bytes: Buffer, at: number): boolean {
  if (bytes[at] !== PLUS && bytes[at] !== MINUS) return false;
  return isDigit(bytes[at + 1]) && isDigit(bytes[at + 2]) && isDigit(bytes[at + 3]) && !isDigit(bytes[at + 4]);
}

/**
 * Stores the number at `start`, correctly rounded, in `target[slot]`. Returns where it ends, or -1 if there is none.
 * Makes no string except for the rare number that is very long, extreme or next to a tie.
 */
export function scanDecimal(bytes: Buffer, start: number, target: Float64Array, slot: number): number {
  const negative = bytes[start] === MINUS;
  const first = negative || bytes[start] === PLUS ? start + 1 : start;
  let at = first;
  let point = -1;
  let leading = 0;
  let trailing = 0;
  let digits = 0;
  for (; ; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (digits < EXACT_DIGITS) leading = leading * 10 + digit;
      else trailing = trailing * 10 + digit;
      if (leading !== 0) digits++;
    } else if (digit === POINT - ZERO && point < 0) point = at;
    else break;
  }
  const mantissaEnd = at;
  if (mantissaEnd - first === (point < 0 ? 0 : 1)) return -1;

  let written = 0;
  const letter = bytes[at] | LOWER_CASE;
  const lettered = letter === LETTER_E || letter === LETTER_D;
  if (lettered || (point >= 0 && isBareExponent(bytes, at))) {
    if (lettered) at++;
    const below = bytes[at] === MINUS;
    if (below || bytes[at] === PLUS) at++;
    if (!isDigit(bytes[at])) return -1;
    for (; isDigit(bytes[at]); at++) written = Math.min(written * 10 + (bytes[at] - ZERO), 1e8);
    if (below) written = 0 - written;
  }

  const exponent = point < 0 ? written : written - (mantissaEnd - point - 1);
  let value = Number.NaN;
  if (digits <= EXACT_DIGITS && Math.abs(exponent) <= EXACT_POWER) {
    value = exponent < 0 ? leading / powerHead[MAX_POWER - exponent] : leading * powerHead[MAX_POWER + exponent];
  } else if (digits <= 2 * EXACT_DIGITS && Math.abs(exponent) <= MAX_POWER) {
    value = scale(leading, trailing, Math.max(digits - EXACT_DIGITS, 0), exponent);
  }
  if (Number.isNaN(value)) value = Number(`${bytes.toString("latin1", first, mantissaEnd)}e${written}`);
  target[slot] = negative ? -value : value;
  return at;
}
