import type { Command } from "commander";
import type { InspectFlags } from "./flags.js";
import { addProblemArgument } from "./problem-argument.js";

const EXAMPLES = `
Examples:
  kronsolve inspect exp1 --level 7
  kronsolve inspect model.mat --names K=A,G=B
  kronsolve inspect solution.npz --json`;

export function addInspectCommand(program: Command): void {
  const command = program
    .command("inspect")
    .description("show a problem's sizes, symmetry and likely memory, or a solution's singular values");
  addProblemArgument(command, "; a saved solution")
    .option("--as-problem", "describe the problem, where the path holds a solution too")
    .option("--json", "print one JSON object instead of text")
    .addHelpText("after", EXAMPLES)
    .action(async (argument: string, flags: InspectFlags) => {
      const { runInspect } = await import("./inspect-run.js");
      await runInspect(argument, flags);
    });
}
