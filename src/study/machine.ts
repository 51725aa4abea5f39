import { existsSync, readFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { availableThreads } from "../runtime/cpu-limit.js";
import type { Hardware } from "./row.js";

const LINUX_STATUS = "/proc/self/status";

export function describeHardware(): Hardware {
  return {
    cpu: cpus()[0]?.model.trim() ?? "unknown",
    cores: availableThreads(),
    memoryBytes: totalmem(),
    platform: `${process.platform}-${process.arch}`,
    node: process.versions.node,
  };
}

/** The most memory that this process has held. On Linux `maxRSS` starts from the parent's, and VmHWM does not. */
export function peakMemoryBytes(): number {
  const highWater = existsSync(LINUX_STATUS) ? /^VmHWM:\s*(\d+) kB/m.exec(readFileSync(LINUX_STATUS, "utf8")) : null;
  return 1024 * (highWater ? Number(highWater[1]) : process.resourceUsage().maxRSS);
}
