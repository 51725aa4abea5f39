import { fork } from "node:child_process";
import { messageOf } from "../support/errors.js";
import { compiledModule } from "../support/package-info.js";
import type { Outcome } from "./row.js";
import type { Job } from "./run-cell.js";

/** Runs one cell in a process of its own: its peak memory is then its own, and its crash is only a failed row. */
export function runIsolated(job: Job): Promise<Outcome> {
  return new Promise((resolve) => {
    const child = fork(compiledModule("study/cell-process.js"), [String(process.pid), JSON.stringify(job)], {
      stdio: ["ignore", "ignore", "inherit", "ipc"],
      execArgv: [],
    });
    let outcome: Outcome | undefined;
    child.once("message", (message) => {
      outcome = message as Outcome;
      child.disconnect();
    });
    child.once("error", (error) => resolve({ status: "failed", error: messageOf(error) }));
    child.once("exit", (code, signal) => resolve(outcome ?? { status: "failed", error: causeOfDeath(code, signal) }));
  });
}

function causeOfDeath(code: number | null, signal: NodeJS.Signals | null): string {
  if (signal === null) return `the run's process ended with status ${code}`;
  return `the run's process was ended by ${signal}${signal === "SIGKILL" ? ", perhaps for lack of memory" : ""}`;
}
