/** A sparse matrix in compressed sparse rows, counted from 0. */
export interface CsrMatrix {
  readonly rows: number;
  readonly columns: number;
  /** Row `i` holds the entries from `rowPointers[i]` up to `rowPointers[i + 1]`. */
  readonly rowPointers: Int32Array;
  readonly columnIndices: Int32Array;
  readonly values: Float64Array;
}
