// The entry point of the process that `runIsolated` starts. Arguments: the parent's id, and the job as JSON.
import { Worker } from "node:worker_threads";
import { messageOf } from "../support/errors.js";
import type { Outcome } from "./row.js";
import { runCell } from "./run-cell.js";

const [parent, job] = process.argv.slice(2);

process.once("disconnect", () => process.exit());
new Worker(new URL("./parent-watch.js", import.meta.url), { workerData: Number(parent) }).unref();

const outcome = await runCell(JSON.parse(job)).catch(
  (error): Outcome => ({ status: "failed", error: messageOf(error) }),
);
if (process.connected) process.send?.(outcome);
