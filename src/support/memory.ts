import { totalmem } from "node:os";
import { controlGroups, type ReadText, readText } from "./control-groups.js";

/** Past `memory.high` a process is throttled. Version 1's soft limit only says whose pages go first, so it is no limit. */
const LIMIT_FILES = { 1: ["memory.limit_in_bytes"], 2: ["memory.max", "memory.high"] };

/**
 * The bytes that this process may use, within the limits of its container or batch job.
 * `process.constrainedMemory` misses a limit on a parent group, where Slurm sets it, and takes a soft limit for a hard one.
 */
export function machineMemory(installed: number = totalmem(), read: ReadText = readText): number {
  const limits = controlGroups("memory", read).flatMap(({ version, folder }) =>
    LIMIT_FILES[version].map((name) => Number(read(`${folder}/${name}`))),
  );
  return Math.min(installed, ...limits.filter((limit) => limit > 0));
}

/** A size as messages show it. */
export function megabytes(bytes: number): string {
  return `${Number((bytes / 1e6).toPrecision(3))} MB`;
}
