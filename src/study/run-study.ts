import { packageVersion } from "../support/package-info.js";
import { describeHardware } from "./machine.js";
import { type Plan, type Shard, shardIndices } from "./plan.js";
import { appendRow, resumeResults } from "./results-file.js";
import { latestRows, ROW_FORMAT, ROW_VERSION, type Row } from "./row.js";
import { runIsolated } from "./run-isolated.js";

export interface StudyListener {
  onStart(done: number, total: number): void;
  onRow(row: Row): void;
}

/** Makes the shard's runs that have not finished in `out`, and returns all the rows of that file. */
export async function runStudy(plan: Plan, shard: Shard, out: string, listener?: StudyListener): Promise<Row[]> {
  const rows = await resumeResults(out, plan.id);
  const earlier = new Map(latestRows(rows).map((row) => [row.index, row]));
  const indices = shardIndices(plan, shard);
  const pending = indices.filter((index) => earlier.get(index)?.status !== "ok");
  const origin = { packageVersion: packageVersion(), hardware: describeHardware() };
  listener?.onStart(indices.length - pending.length, indices.length);

  for (const index of pending) {
    const cell = plan.cells[index];
    const outcome = await runIsolated({ cell, exactResidual: plan.exactResidual });
    const place = { study: plan.id, index, runs: plan.cells.length };
    const row: Row = { format: ROW_FORMAT, version: ROW_VERSION, ...place, cell, ...outcome, ...origin };
    if (!failedAlike(row, earlier.get(index))) await appendRow(out, row);
    rows.push(row);
    listener?.onRow(row);
  }
  return latestRows(rows);
}

function failedAlike(row: Row, earlier: Row | undefined): boolean {
  return row.status === "failed" && earlier?.status === "failed" && row.error === earlier.error;
}
