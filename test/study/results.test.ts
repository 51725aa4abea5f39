import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { parseConfig } from "../../src/study/config.js";
import { formatCsv } from "../../src/study/csv.js";
import { planStudy } from "../../src/study/plan.js";
import { PRESETS } from "../../src/study/presets.js";
import { appendRow, mergeResults, readResults, resumeResults } from "../../src/study/results-file.js";
import { rankTable } from "../../src/study/tables.js";
import { InputError } from "../../src/support/errors.js";
import { rowsIn, SAMPLE, scratch } from "./cli.js";

const sample = rowsIn(SAMPLE);
const finished = sample.find((row) => row.status === "ok");

test("the version 1 sample opens, and its config would resume it", async (t) => {
  const rows = await readResults(SAMPLE);
  t.deepEqual(
    rows.map((row) => row.status),
    ["ok", "ok", "ok", "ok", "failed"],
  );
  const config = join(SAMPLE, "../config-v1.json");
  const { id, cells } = planStudy(parseConfig(readFileSync(config, "utf8"), config));
  t.deepEqual(
    rows.map((row) => [row.study, row.cell]),
    cells.map((cell) => [id, cell]),
  );
});

test("a file cut at any byte resumes to the whole", async (t) => {
  const path = join(scratch(t), "cut.jsonl");
  const rows = sample.slice(0, 2).map((row) => ({ ...row, cell: { problem: "données 数据" } }));
  const bytes = Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
  const edges = [0, 1, bytes.indexOf("\n"), bytes.lastIndexOf("数") + 1, bytes.length - 1, bytes.length];
  const property = fc.asyncProperty(fc.nat(bytes.length), async (length) => {
    writeFileSync(path, bytes.subarray(0, length));
    const kept = await resumeResults(path, rows[0].study);
    for (const row of rows.slice(kept.length)) await appendRow(path, row);
    t.is(readFileSync(path, "utf8"), bytes.toString());
  });
  await fc.assert(property, { seed: 1, numRuns: 30, examples: edges.map((length) => [length]) });
});

test("files that are not this study's are refused and left alone", async (t) => {
  const path = join(scratch(t), "file");
  const line = (change) => `${JSON.stringify({ ...finished, ...change })}\n`;
  const cases = [
    ["my notes", /line 1: not a row/],
    [`${line({}).slice(0, 50)}\n${line({})}`, /line 1: not a row/],
    [line({}) + line({ version: 2 }), /line 2: the row has version 2/],
    [line({ seconds: null }), /lacks/],
    [`${line({ study: "other" })}{"format"`, /another study/],
  ];
  for (const [contents, message] of cases) {
    writeFileSync(path, contents);
    await t.throwsAsync(resumeResults(path, finished.study), { instanceOf: InputError, message });
    await t.throwsAsync(mergeResults([SAMPLE, path]), { message });
    await t.throwsAsync(mergeResults([SAMPLE], path), { message });
    t.is(readFileSync(path, "utf8"), contents);
  }
});

test("a merge prefers a finished run to a failed one, and keeps what its output had", async (t) => {
  const path = join(scratch(t), "out.jsonl");
  const retried = { ...finished, index: 4 };
  await appendRow(path, retried);
  await mergeResults([SAMPLE, SAMPLE], path);
  t.deepEqual(rowsIn(path), [...sample.slice(0, 4), retried]);
});

test("the CSV keeps numbers exact and names as text", (t) => {
  const [header, line] = formatCsv([finished])
    .split("\r\n")
    .map((text) => text.split(","));
  const value = (column) => Number(line[header.indexOf(column)]);
  t.is(value("exactResidual"), finished.exactResidual);
  for (const [phase, seconds] of Object.entries(finished.seconds.phases))
    t.is(value(`seconds.phases.${phase}`), seconds);

  const written = {
    "=1+1": "'=1+1",
    "+a": "'+a",
    "-a": "'-a",
    " @a": "' @a",
    "\ta": `"'\ta"`,
    'a,"b"\n': `"a,""b""\n"`,
    "a-b": "a-b",
  };
  for (const [problem, field] of Object.entries(written)) {
    t.true(formatCsv([{ ...finished, cell: { problem } }]).includes(`\r\n0,,${field},`), problem);
  }
});

test("the rank table averages the eight settings beside the paper's figure", (t) => {
  const { cells } = planStudy({ grids: PRESETS.timing.grids(false), repeats: 1, exactResidual: true });
  const rows = cells.map((cell) => ({
    ...finished,
    converged: true,
    cell,
    method: cell.method,
    rank: 10 * cell.alternations + cell.updateEvery,
  }));
  const table = rankTable(rows);
  t.deepEqual(table.headers.slice(0, 6), ["problem", "variables", "epsilon", "pgd-update", "paper", "diff"]);
  t.deepEqual(table.rows[0].slice(0, 6), ["fast-decay", "20", "1e-6", "31.3", "43.7", "-28.5%"]);
  t.deepEqual(table.rows[19].slice(-3), ["31.3", "810.1", "-96.1%"]);
  t.true(table.rows.flat().every((text) => text !== ""));
  t.deepEqual(table.notes, []);

  t.is(rankTable(rows.slice(1)).rows[0][3], "33.6*");
  t.is(rankTable([{ ...rows[0], converged: false }, ...rows.slice(1)]).rows[0][3], "31.3!");
  for (const change of [{ level: 5 }, { tau: 0.1 }, { coupledTol: 0.1 }]) {
    t.false(rankTable([{ ...rows[0], cell: { ...rows[0].cell, ...change } }]).headers.includes("paper"));
  }
});
