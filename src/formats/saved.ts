import type { CsrMatrix } from "../linalg/csr.js";
import type { DenseMatrix } from "../solver/types.js";

/** Variables to save: a dense matrix, or the terms of one side. */
export type Saved = Readonly<Record<string, DenseMatrix | readonly CsrMatrix[]>>;

export function isTerms(value: Saved[string]): value is readonly CsrMatrix[] {
  return Array.isArray(value);
}
