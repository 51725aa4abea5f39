import { facts, page, paragraph, section } from "../report/page.js";
import { htmlTable } from "../report/table.js";
import { describeCell } from "./grouping.js";
import { anglesSection, energySection, timingSections } from "./report-figures.js";
import { isFinished, type Row } from "./row.js";
import { rankTable, runTable } from "./tables.js";

/** One self-contained page, with every plot and table that the rows have data for. */
export function studyReport(rows: readonly Row[]): string {
  const finished = rows.filter(isFinished);
  const failures = rows.flatMap((row) =>
    isFinished(row) ? [] : [paragraph(`${describeCell(row.cell)}: ${row.error}`)],
  );
  const ranks = rankTable(rows);
  const distinct = (text: (row: Row) => string): string => [...new Set(rows.map(text))].join("; ");
  return page("kronsolve study", [
    facts({
      "runs finished": `${finished.length} of ${rows[0]?.runs ?? 0}`,
      failed: failures.length,
      kronsolve: distinct((row) => row.packageVersion),
      hardware: distinct(
        ({ hardware: { cpu, cores, platform, node } }) => `${cpu}, ${cores}-core, ${platform}, Node ${node}`,
      ),
    }),
    section("Failed runs", "", failures),
    anglesSection(finished),
    energySection(finished),
    section(
      "Mean final rank",
      "Means over alternations and updateEvery. The paper is Lee, Elman, Powell and Lee, “Alternating Energy Minimization Methods for Multi-term Matrix Equations”.",
      ranks ? [htmlTable(ranks)] : [],
    ),
    ...timingSections(finished),
    section("Runs", "", [
      `<details${rows.length <= 24 ? " open" : ""}><summary>Every run</summary>${htmlTable(runTable(rows))}</details>`,
    ]),
  ]);
}
