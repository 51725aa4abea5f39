import { open, readFile, truncate } from "node:fs/promises";
import { requireWritable, writeFileAtomically } from "../support/atomic-file.js";
import { InputError, messageOf } from "../support/errors.js";
import { latestRows, ROW_FORMAT, ROW_VERSION, type Row } from "./row.js";

const ROW_START = `{"format":"${ROW_FORMAT}"`;

interface Contents {
  readonly rows: Row[];
  /** Where a last line that a kill cut short begins. */
  readonly tornAt?: number;
  readonly endsLine: boolean;
}

/** The rows of a results file, less a torn last line. */
export async function readResults(path: string): Promise<Row[]> {
  return (await readContents(path, "required")).rows;
}

export async function holdsResults(path: string): Promise<boolean> {
  const { rows } = await readContents(path, "optional").catch(() => ({ rows: [] }));
  return rows.length > 0;
}

/** Readies `path` for more rows of `study`, and returns those that it has. Any other file is left as it is. */
export async function resumeResults(path: string, study: string): Promise<Row[]> {
  const { rows, tornAt, endsLine } = await readContents(path, "optional");
  requireStudy(rows, study, path, "give this one another --out");
  await requireWritable(path);
  if (tornAt !== undefined) await truncate(path, tornAt);
  else await appendDurably(path, endsLine ? "" : "\n");
  return rows;
}

export async function appendRow(path: string, row: Row): Promise<void> {
  await appendDurably(path, lineOf(row));
}

/** Joins files of one study. Rows that `out` already has are kept. */
export async function mergeResults(paths: readonly string[], out?: string): Promise<Row[]> {
  const files: { path: string; rows: Row[] }[] = [];
  for (const path of paths) files.push({ path, rows: await readResults(path) });
  const first = files.find(({ rows }) => rows.length > 0);
  if (first === undefined) throw new InputError(`there are no rows in ${paths.join(", ")}`);
  if (out !== undefined) files.unshift({ path: out, rows: (await readContents(out, "optional")).rows });
  for (const { path, rows } of files) {
    requireStudy(rows, first.rows[0].study, path, `it cannot be merged with ${first.path}`);
  }
  const merged = latestRows(files.flatMap(({ rows }) => rows));
  if (out !== undefined) await writeFileAtomically(out, merged.map(lineOf));
  return merged;
}

function lineOf(row: Row): string {
  return `${JSON.stringify(row)}\n`;
}

function requireStudy(rows: readonly Row[], study: string, path: string, advice: string): void {
  if (rows.some((row) => row.study !== study)) throw new InputError(`${path} holds rows of another study; ${advice}`);
}

async function appendDurably(path: string, text: string): Promise<void> {
  const file = await open(path, "a");
  try {
    await file.appendFile(text);
    await file.datasync();
  } finally {
    await file.close();
  }
}

async function readContents(path: string, presence: "required" | "optional"): Promise<Contents> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT" && presence === "optional") return Buffer.alloc(0);
    throw new InputError(`cannot read ${path}: ${messageOf(error)}`);
  });
  const lines = bytes.toString("utf8").split("\n");
  const last = lines[lines.length - 1];
  const torn = isTorn(last);
  if (torn) lines.pop();
  const rows = lines.flatMap((line, at) => (line.trim() === "" ? [] : [parseRow(line, `${path}, line ${at + 1}`)]));
  return { rows, endsLine: last === "", tornAt: torn ? bytes.lastIndexOf("\n") + 1 : undefined };
}

function isTorn(line: string): boolean {
  return line !== "" && ROW_START.startsWith(line.slice(0, ROW_START.length)) && parseJson(line) === undefined;
}

function parseJson(line: string): Row | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function parseRow(line: string, place: string): Row {
  const row = parseJson(line);
  if (row?.format !== ROW_FORMAT) throw new InputError(`${place}: not a row of a kronsolve study`);
  if (row.version !== ROW_VERSION) {
    throw new InputError(`${place}: the row has version ${row.version}; this kronsolve reads ${ROW_VERSION}`);
  }
  const hasHead = [row.study, row.cell?.problem, row.hardware?.cpu].every((text) => typeof text === "string");
  const hasOutcome =
    row.status === "ok"
      ? Number.isFinite(row.rank) && Number.isFinite(row.seconds?.solve) && Boolean(row.seconds.phases)
      : row.status === "failed" && typeof row.error === "string";
  if (!hasHead || !hasOutcome || !(Number.isInteger(row.index) && row.index < row.runs)) {
    throw new InputError(`${place}: the row lacks some of its fields`);
  }
  return row;
}
