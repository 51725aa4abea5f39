import test from "ava";
import { narrowTable } from "../../src/cli/narrow-table.js";
import { planStudy } from "../../src/study/plan.js";
import { PRESETS } from "../../src/study/presets.js";
import { isFinished } from "../../src/study/row.js";
import { rankTable, runTable } from "../../src/study/tables.js";
import { rowsIn, SAMPLE } from "../study/cli.js";

test("a table that is too wide moves shared settings into headings, and loses nothing", (t) => {
  const table = {
    headers: ["problem", "level", "tau", "rank"],
    settings: 3,
    rows: [
      ["a", "4", "", "7"],
      ["b", "4", "0.1", "8"],
      ["a", "5", "", "9"],
    ],
    notes: ["A note."],
  };
  t.is(narrowTable(table, 25).split("\n")[0], "problem  level  tau  rank");
  t.is(
    narrowTable(table, 24),
    "problem a:\nlevel  rank\n4         7\n5         9\n\nproblem b, level 4,\ntau 0.1:\nrank\n8\nA note.",
  );
});

test("the tables of the whole paper fit in 100 columns, with a line for each run", (t) => {
  const finished = rowsIn(SAMPLE).find(isFinished);
  const { cells } = planStudy({ grids: PRESETS.paper.grids(false), repeats: 1, exactResidual: true });
  const rows = cells.map((cell) => ({ ...finished, cell, method: cell.method, stopReason: "epsilon" }));
  const [runs, ranks] = [runTable(rows), rankTable(rows)].map((table) => narrowTable(table, 100).split("\n"));
  t.deepEqual(
    [...runs, ...ranks].filter((line) => line.length > 100),
    [],
  );
  t.is(runs.filter((line) => line.endsWith(" epsilon")).length, 495);
});
