import type { Table } from "../report/table.js";
import { formatTable } from "./output.js";

type Line = readonly string[];

/**
 * A table as text of at most `width` columns. One that is wider is split by its first setting, again and again, and
 * the settings that a part's lines share move into a heading above it.
 */
export function narrowTable({ headers, rows, settings, notes }: Table, width: number): string {
  const parts = (lines: readonly Line[], columns: readonly number[], heading: readonly string[]): string[] => {
    const shown = [headers, ...lines].map((line) => columns.map((column) => line[column]));
    const text = formatTable(shown, "right");
    const labels = columns.filter((column) => column < settings);
    if (labels.length === 0 || text.split("\n").every((line) => line.length <= width)) {
      return [[...wrap(heading, width), text].join("\n")];
    }
    return [...new Set(lines.map((line) => line[labels[0]]))].flatMap((value) => {
      const group = lines.filter((line) => line[labels[0]] === value);
      const shared = labels.filter((column) => group.every((line) => line[column] === group[0][column]));
      const named = shared
        .filter((column) => group[0][column] !== "")
        .map((column) => `${headers[column]} ${group[0][column]}`);
      return parts(
        group,
        columns.filter((column) => !shared.includes(column)),
        [...heading, ...named],
      );
    });
  };
  return [parts(rows, [...headers.keys()], []).join("\n\n"), ...notes].join("\n");
}

/** Lists the phrases with commas and a closing colon, and breaks lines only between them. */
function wrap(phrases: readonly string[], width: number): string[] {
  const lines: string[] = [];
  for (const [at, phrase] of phrases.entries()) {
    const marked = phrase + (at + 1 < phrases.length ? "," : ":");
    const joined = `${lines.at(-1)} ${marked}`;
    if (at > 0 && joined.length <= width) lines[lines.length - 1] = joined;
    else lines.push(marked);
  }
  return lines;
}
