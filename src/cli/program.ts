import { Command, CommanderError } from "commander";
import { InputError, KronsolveError, messageOf } from "../support/errors.js";
import { packageVersion } from "../support/package-info.js";
import { addExportCommand } from "./export.js";
import { addInspectCommand } from "./inspect.js";
import { EXIT, warn } from "./output.js";
import { addSolveCommand } from "./solve.js";
import { addStatisticsCommand } from "./statistics.js";
import { addStudyCommand } from "./study.js";
import { withSuggestion } from "./suggestions.js";

const HELP_FOOTER = `
Examples:
  kronsolve solve exp1 --level 4 --variables 5 --degree 3
  kronsolve solve problem.mat --tol 1e-8 --out solution.mat
  kronsolve solve model.mat --equation "A*X + X*A' + B*B' = 0" --out gramian.mat
  kronsolve inspect solution.mat
  kronsolve solve --help

Exit status: 0 done, 2 bad input or usage, 3 stopped short of the tolerance, 1 anything else.`;

function exitStatusOf(error: unknown): number {
  // Commander has printed its own message by now.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.badInput;
  const isExpected = error instanceof KronsolveError || (error instanceof Error && "syscall" in error);
  warn(!isExpected && error instanceof Error ? (error.stack ?? error.message) : messageOf(error));
  return error instanceof InputError ? EXIT.badInput : EXIT.failure;
}

// A reader that leaves early, such as `head`, must not cost the run its output files.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  warn(`cannot write to stdout: ${error.message}`);
  process.once("exit", () => {
    process.exitCode = EXIT.failure;
  });
});
process.stderr.on("error", () => {});

let running: Command | undefined;
const program = new Command("kronsolve")
  .description("Solves sum_i K_i U G_i^T = f g^T for U = V W^T in low rank.")
  .version(packageVersion())
  .addHelpText("after", HELP_FOOTER)
  .configureOutput({ outputError: (text) => warn(withSuggestion(text.replace(/^error: /, "").trimEnd(), running)) })
  .hook("preSubcommand", (_, command) => {
    running = command;
  })
  .exitOverride();
addSolveCommand(program);
addStatisticsCommand(program);
addInspectCommand(program);
addExportCommand(program);
addStudyCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitStatusOf(error);
}
