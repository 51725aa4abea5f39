// Ends the process once its parent has gone. It has its own thread because the main one may be busy for minutes.
import { workerData as parent } from "node:worker_threads";

setInterval(() => {
  if (process.ppid !== parent) process.kill(process.pid, "SIGKILL");
}, 250);
