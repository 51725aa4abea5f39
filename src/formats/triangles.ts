// ANSYS and Abaqus export one triangle of a symmetric matrix, and may still call it `general`. But a triangle can be
// meant, as in time stepping, so it is mirrored only on request.
import { type CsrMatrix, transposeCsr } from "../linalg/csr.js";
import { weightedSum } from "../sparse/csr-sum.js";
import { InputError } from "../support/errors.js";
import { type StoredMatrix, toCsr } from "./stored.js";
import { VERSION_NOTE } from "./version.js";

export interface TriangleOptions {
  /**
   * Completes matrices that are stored as one triangle: all of them, or those named. `K` also names `K0`, `K1`…, and
   * the items of a cell array `K`.
   */
  readonly mirror?: boolean | readonly string[];
  /** Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** Whether there are entries below the diagonal, and above it. */
function sidesWithEntries({ rows, rowPointers, columnIndices, values }: CsrMatrix): [boolean, boolean] {
  let [below, above] = [false, false];
  for (let row = 0; row < rows && !(below && above); row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      below ||= columnIndices[at] < row && values[at] !== 0;
      above ||= columnIndices[at] > row && values[at] !== 0;
    }
  }
  return [below, above];
}

function mirrored(triangle: CsrMatrix): CsrMatrix {
  const image = transposeCsr(triangle);
  for (let row = 0; row < image.rows; row++) {
    for (let at = image.rowPointers[row]; at < image.rowPointers[row + 1]; at++) {
      if (image.columnIndices[at] === row) image.values[at] = 0;
    }
  }
  return weightedSum([triangle, image], [1, 1]);
}

export function warningHandler({ onWarning }: TriangleOptions): (message: string) => void {
  if (onWarning === undefined) return (message) => process.emitWarning(message, "KronsolveWarning");
  if (typeof onWarning !== "function") throw new InputError("onWarning must be a function");
  return onWarning;
}

/** Converts the matrices of one problem, mirroring those that the options name. */
export class Triangles {
  private readonly all: boolean;
  private readonly named: readonly string[];
  private readonly met = new Set<string>();
  private readonly suspects = new Set<string>();
  private readonly warn: (message: string) => void;

  constructor(options: TriangleOptions) {
    const { mirror = false } = options;
    if (typeof mirror !== "boolean" && !(Array.isArray(mirror) && mirror.every((name) => typeof name === "string"))) {
      throw new InputError("mirror must be true, false or a list of names");
    }
    this.all = mirror === true;
    this.named = typeof mirror === "boolean" ? [] : mirror;
    this.warn = warningHandler(options);
  }

  /** `name` is the matrix's name as the user wrote it, such as `K3` or `N{2}`. */
  toCsr(stored: StoredMatrix, name: string, label: string): CsrMatrix {
    const matrix = toCsr(stored, label);
    const asked = this.named.filter((given) => given === name || given === name.replace(/(_?\d+|\{\d+\})$/, ""));
    for (const given of asked) this.met.add(given);
    const [below, above] = matrix.rows === matrix.columns ? sidesWithEntries(matrix) : [false, false];
    if (below === above) return matrix;
    if (this.all || asked.length > 0) return mirrored(matrix);
    // Only Matrix Market files have notes, and one that we exported is whole.
    if (stored.notes?.has(VERSION_NOTE) === false && this.named.length === 0) this.suspects.add(name);
    return matrix;
  }

  /** Call once every matrix is converted. */
  report(path: string): void {
    const stray = this.named.find((name) => !this.met.has(name));
    if (stray !== undefined) throw new InputError(`Cannot mirror ${stray}: the problem has no matrix of that name`);
    if (this.suspects.size === 0) return;
    const names = [...this.suspects];
    const subject =
      names.length === 1 ? `${names[0]} is "general" but has` : `${names.join(", ")} are "general" but have`;
    this.warn(
      `${path}: ${subject} entries in one triangle only; if that is half of a symmetric matrix, give --mirror ${names.join(",")} (in the library, the option mirror)`,
    );
  }
}
