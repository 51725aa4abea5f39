import { availableParallelism } from "node:os";
import { type ControlGroup, controlGroups, type ReadText, readText } from "../support/control-groups.js";

/** What Slurm, Grid Engine, PBS and LSF grant a job. */
const BATCH_VARIABLES = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC"];

function quotaOf({ version, folder }: ControlGroup, read: ReadText): number {
  const [quota, period] =
    version === 2
      ? (read(`${folder}/cpu.max`)?.split(" ") ?? [])
      : ["quota", "period"].map((name) => read(`${folder}/cpu.cfs_${name}_us`));
  return Number(quota) / Number(period);
}

/** The cores that this process may use, within its affinity mask, its container's quota and its batch job's grant. */
export function availableThreads(
  cores: number = availableParallelism(),
  environment: NodeJS.ProcessEnv = process.env,
  read: ReadText = readText,
): number {
  const quotas = controlGroups("cpu", read).map((group) => quotaOf(group, read));
  const limits = [...quotas, ...BATCH_VARIABLES.map((name) => Number(environment[name]))];
  return Math.max(1, Math.floor(Math.min(cores, ...limits.filter((limit) => limit > 0))));
}
