import type { CsrMatrix } from "../../linalg/csr.js";
import type { DenseMatrix } from "../../solver/types.js";
import type { Notes } from "../stored.js";

const BLOCK_CHARACTERS = 2 ** 16;

/** The shortest text that reads back to the same bits. */
function digits(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

function header(layout: string, notes: Notes, sizes: readonly number[]): string {
  const comments = [...notes].map(([name, value]) => `% ${name} = ${value}\n`).join("");
  return `%%MatrixMarket matrix ${layout} real general\n${comments}${sizes.join(" ")}\n`;
}

export function* coordinateText(matrix: CsrMatrix, notes: Notes): Generator<string> {
  const { rows, columns, rowPointers, columnIndices, values } = matrix;
  let text = header("coordinate", notes, [rows, columns, rowPointers[rows]]);
  for (let row = 0; row < rows; row++) {
    for (let at = rowPointers[row]; at < rowPointers[row + 1]; at++) {
      text += `${row + 1} ${columnIndices[at] + 1} ${digits(values[at])}\n`;
      if (text.length < BLOCK_CHARACTERS) continue;
      yield text;
      text = "";
    }
  }
  yield text;
}

export function* arrayText(matrix: DenseMatrix, notes: Notes): Generator<string> {
  const [rows, columns] = matrix.shape;
  let text = header("array", notes, [rows, columns]);
  for (let column = 0; column < columns; column++) {
    for (let row = 0; row < rows; row++) {
      text += `${digits(matrix.get(row, column))}\n`;
      if (text.length < BLOCK_CHARACTERS) continue;
      yield text;
      text = "";
    }
  }
  yield text;
}
