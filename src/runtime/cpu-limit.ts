import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { posix } from "node:path";

type ReadText = (path: string) => string | undefined;

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}

/** What Slurm, Grid Engine, PBS and LSF grant a job. */
const BATCH_VARIABLES = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC"];

function quotaIn(folder: string, version: 1 | 2, read: ReadText): number {
  const [quota, period] =
    version === 2
      ? (read(`/sys/fs/cgroup${folder}/cpu.max`)?.split(" ") ?? [])
      : ["quota", "period"].map((name) => read(`/sys/fs/cgroup/cpu${folder}/cpu.cfs_${name}_us`));
  return Number(quota) / Number(period);
}

/** The CPU quotas of this process's control groups and all their parents. */
function cgroupQuotas(read: ReadText): number[] {
  const quotas: number[] = [];
  for (const line of read("/proc/self/cgroup")?.split("\n") ?? []) {
    const [, controllers, path] = line.match(/^\d+:([^:]*):(\/.*)$/) ?? [];
    if (path === undefined || !(controllers === "" || controllers.split(",").includes("cpu"))) continue;
    for (let folder = path; ; folder = posix.dirname(folder)) {
      quotas.push(quotaIn(folder === "/" ? "" : folder, controllers === "" ? 2 : 1, read));
      if (folder === "/") break;
    }
  }
  return quotas;
}

/** The cores that this process may use, within its affinity mask, its container's quota and its batch job's grant. */
export function availableThreads(
  cores: number = availableParallelism(),
  environment: NodeJS.ProcessEnv = process.env,
  read: ReadText = readText,
): number {
  const limits = [...cgroupQuotas(read), ...BATCH_VARIABLES.map((name) => Number(environment[name]))];
  return Math.max(1, Math.floor(Math.min(cores, ...limits.filter((limit) => limit > 0))));
}
