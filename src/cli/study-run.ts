import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Table } from "../report/table.js";
import { methodOf } from "../solver/options.js";
import { formatCsv } from "../study/csv.js";
import { parseShard, planStudy } from "../study/plan.js";
import { FULL_DURATIONS } from "../study/presets.js";
import { holdsResults, mergeResults } from "../study/results-file.js";
import { isFinished, type Row } from "../study/row.js";
import { runStudy } from "../study/run-study.js";
import { slurmScript } from "../study/slurm.js";
import { rankTable, runTable } from "../study/tables.js";
import { requireWritable, writeFileAtomically } from "../support/atomic-file.js";
import { InputError } from "../support/errors.js";
import { compiledModule } from "../support/package-info.js";
import type { StudyFlags } from "./flags.js";
import { narrowTable } from "./narrow-table.js";
import { EXIT, print, warn } from "./output.js";
import { warnOfPaperFlags } from "./paper-flags.js";
import { printable, StudyProgress } from "./study-progress.js";
import { problemsOf, studyFrom } from "./study-source.js";

const DEFAULT_OUT = "study.jsonl";
/** For a file or a pipe. */
const DEFAULT_WIDTH = 100;

/** The work of `kronsolve study`; gives the exit status. */
export async function runStudyCommand(problems: readonly string[], flags: StudyFlags): Promise<number> {
  const { merge, slurm, shards, preset, out = DEFAULT_OUT } = flags;
  if ((slurm === undefined) !== (shards === undefined)) throw new InputError("--slurm and --shards go together");
  if (merge !== undefined) {
    if (problems.length > 0) throw new InputError(`--merge runs nothing, so it takes no problem (${problems[0]})`);
    return runMerge(merge, flags);
  }

  const study = await studyFrom(problems, flags);
  await requireWritableOutputs({ ...flags, out }, [...problemsOf(study.grids), flags.config ?? "-"]);
  if (slurm !== undefined && shards !== undefined) {
    const command = [process.execPath, fileURLToPath(compiledModule("cli/main.js"))];
    await writeFileAtomically(slurm, slurmScript({ study, shards, out, folder: process.cwd(), command }));
    print(`Submit with "sbatch ${slurm}". When the jobs have ended, "sh ${slurm} merge" writes ${out}.`);
    return EXIT.success;
  }

  const plan = planStudy(study);
  if (plan.cells.every((cell) => methodOf(cell) === "block")) warnOfPaperFlags(plan.cells[0]);
  const shard = parseShard(flags.shard ?? "1/1");
  if (preset && !flags.quick)
    warn(`time of all of ${preset} on two cores: ${FULL_DURATIONS[preset]}; see also --quick`);
  const progress = new StudyProgress();
  return present(await runStudy(plan, shard, out, progress).finally(() => progress.stop()), flags);
}

async function runMerge(paths: readonly string[], flags: StudyFlags): Promise<number> {
  await requireWritableOutputs(flags, []);
  const rows = await mergeResults(paths, flags.out);
  const status = await present(rows, flags);
  if (rows.length === rows[0].runs) return status;
  warn(`${rows[0].runs - rows.length} of the study's ${rows[0].runs} runs are missing`);
  return EXIT.stoppedShort;
}

async function requireWritableOutputs(flags: StudyFlags, inputs: readonly string[]): Promise<void> {
  const taken = new Set(inputs.map((path) => resolve(path)));
  for (const name of ["out", "csv", "report", "slurm"] as const) {
    const path = flags[name];
    if (path === undefined) continue;
    if (taken.has(resolve(path))) throw new InputError(`--${name} ${path} is also an input or another output`);
    taken.add(resolve(path));
    await requireWritable(path);
    if (name !== "out" && (await holdsResults(path))) throw new InputError(`--${name} ${path} would overwrite results`);
  }
}

async function present(rows: readonly Row[], { csv, report }: StudyFlags): Promise<number> {
  print([runTable(rows), rankTable(rows)].flatMap((table) => (table ? [tableText(table)] : [])).join("\n\n"));
  if (csv !== undefined) await writeFileAtomically(csv, formatCsv(rows));
  if (report !== undefined) {
    const { studyReport } = await import("../study/report.js");
    await writeFileAtomically(report, studyReport(rows));
  }
  const failures = rows.filter((row) => !isFinished(row)).length;
  if (failures === 0) return EXIT.success;
  warn(`${failures} of ${rows.length} runs failed; running the study again tries only those`);
  return EXIT.failure;
}

function tableText(table: Table): string {
  const rows = table.rows.map((line) => line.map(printable));
  return narrowTable({ ...table, rows }, Math.max(process.stdout.columns || DEFAULT_WIDTH, 80));
}
