import { escapeHtml } from "./page.js";

export interface Table {
  readonly headers: readonly string[];
  /** How many of the first columns say what was run; the rest hold the results. */
  readonly settings: number;
  readonly rows: readonly (readonly string[])[];
  readonly notes: readonly string[];
}

export function htmlTable({ headers, rows, notes }: Table): string {
  const line = (texts: readonly string[], tag: string): string =>
    `<tr>${texts.map((text) => `<${tag}>${escapeHtml(text)}</${tag}>`).join("")}</tr>`;
  const body = rows.map((row) => line(row, "td")).join("\n");
  const footnotes = notes.map((note) => `<p class="note">${escapeHtml(note)}</p>`).join("");
  return `<div class="scroll"><table><thead>${line(headers, "th")}</thead><tbody>${body}</tbody></table></div>${footnotes}`;
}
