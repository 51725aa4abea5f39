import { readFileSync } from "node:fs";
import { posix } from "node:path";

/** A file's text, or undefined if it cannot be read. */
export type ReadText = (path: string) => string | undefined;

export function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

export interface ControlGroup {
  readonly version: 1 | 2;
  readonly folder: string;
}

/** The Linux control groups that limit this process: its own, and all their parents. */
export function controlGroups(controller: "cpu" | "memory", read: ReadText): ControlGroup[] {
  const groups: ControlGroup[] = [];
  for (const line of read("/proc/self/cgroup")?.split("\n") ?? []) {
    const [, controllers, path] = line.match(/^\d+:([^:]*):(\/.*)$/) ?? [];
    if (path === undefined || !(controllers === "" || controllers.split(",").includes(controller))) continue;
    const [version, root] =
      controllers === "" ? [2 as const, "/sys/fs/cgroup"] : [1 as const, `/sys/fs/cgroup/${controller}`];
    for (let folder = path; folder !== "/"; folder = posix.dirname(folder))
      groups.push({ version, folder: root + folder });
    groups.push({ version, folder: root });
  }
  return groups;
}
