import { type Command, Option } from "commander";
import { FOLDER_FORMATS, type FolderFormat } from "../formats/folder-formats.js";
import { parseOutputPath } from "./flag-values.js";
import { addProblemArgument, loadProblem, type ProblemFlags } from "./problem-argument.js";

interface ExportFlags extends ProblemFlags {
  readonly out: string;
  readonly format?: FolderFormat;
}

const EXAMPLES = `
Examples:
  kronsolve export exp1 --level 4 --variables 5 --degree 3 --out problem
  kronsolve export problem --out problem.mat
  kronsolve export model.zip --equation "A*X + X*A' + B*B' = 0" --out lyapunov.mat
  kronsolve export problem.mat --out for-scipy --format numpy`;

async function runExport(argument: string, flags: ExportFlags): Promise<void> {
  const { requireWritableProblem, writeProblem } = await import("../formats/write-problem.js");
  const options = { format: flags.format };
  await requireWritableProblem(flags.out, options, argument);
  await writeProblem(flags.out, await loadProblem(argument, flags), options);
}

export function addExportCommand(program: Command): void {
  addProblemArgument(program.command("export").description("write a problem as Matrix Market, MAT or NumPy files"))
    .requiredOption("--out <path>", "a folder, or a .mat or .npz file", parseOutputPath)
    .addOption(new Option("--format <name>", "the files in a folder (default: mtx)").choices(FOLDER_FORMATS))
    .addHelpText("after", EXAMPLES)
    .action(runExport);
}
