import { InputError } from "../support/errors.js";
import { formatConfig } from "./config.js";
import { planStudy, type Study } from "./plan.js";

/** By default Slurm refuses an array index above this: its `MaxArraySize` is 1001. */
const MAX_JOBS = 1000;

export interface SlurmJob {
  readonly study: Study;
  readonly shards: number;
  /** The merged results; each shard writes beside them. */
  readonly out: string;
  readonly folder: string;
  /** The words that start kronsolve. */
  readonly command: readonly string[];
}

/** A job array that carries its study. Names stay out of the #SBATCH lines and comments, which have no quoting. */
export function slurmScript({ study, shards, out, folder, command }: SlurmJob): string {
  const { cells } = planStudy(study);
  if (!Number.isInteger(shards) || shards < 1 || shards > cells.length) {
    throw new InputError(`--shards must be a whole number from 1 to the study's ${cells.length} runs, not ${shards}`);
  }
  const threads = cells.reduce((most, cell) => Math.max(most, cell.threads ?? Number.POSITIVE_INFINITY), 1);
  const jobs = Math.ceil(shards / Math.ceil(shards / MAX_JOBS));
  const kronsolve = command.map(shellQuote).join(" ");
  return `#!/bin/sh
#SBATCH --job-name=kronsolve-study
#SBATCH --array=1-${jobs}
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH ${Number.isFinite(threads) ? `--cpus-per-task=${threads}` : "--exclusive"}
#SBATCH --output=kronsolve-study-%A_%a.log

# Run the shards:  sbatch [--time=... --mem=... --partition=...] THIS_FILE
# Resume them:     the same again
# Merge them:      sh THIS_FILE merge [--csv FILE] [--report FILE]
set -eu
cd ${shellQuote(folder)}
out=${shellQuote(out.startsWith("-") ? `./${out}` : out)}

if [ "\${1:-}" = merge ]; then
  shift
  exec ${kronsolve} study --merge "\${out%.jsonl}".shard-*-of-${shards}.jsonl --out "$out" "$@"
fi

shard=\${SLURM_ARRAY_TASK_ID:?submit this file with sbatch}
status=0
while [ "$shard" -le ${shards} ]; do
  ${kronsolve} study --config - --shard "$shard/${shards}" --out "\${out%.jsonl}.shard-$shard-of-${shards}.jsonl" <<'STUDY' || status=$?
${formatConfig(study)}
STUDY
  shard=$((shard + ${jobs}))
done
exit "$status"
`;
}

function shellQuote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
