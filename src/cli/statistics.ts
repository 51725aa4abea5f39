import type { Command } from "commander";
import { parseOutputPath, parsePath, wholeNumberFrom } from "./flag-values.js";
import type { StatisticsFlags } from "./flags.js";

const EXAMPLES = `
Examples:
  kronsolve solve mesh.mat --chaos legendre --degree 3 --out solution.mat
  kronsolve statistics solution.mat --out statistics.mat
  kronsolve statistics solution.mat --report statistics.html`;

export function addStatisticsCommand(program: Command): void {
  program
    .command("statistics")
    .description("compute the mean, variance and Sobol indices of a saved solution")
    .argument("<solution>", "what solve --out wrote, with --chaos or for a built-in problem", parsePath)
    .option(
      "--degree <n>",
      "the degree of the chaos, for a solution that was saved without its basis",
      wholeNumberFrom(1),
    )
    .option(
      "--out <path>",
      "write mean, variance, sobolFirst and sobolTotal: a folder, or a .npz or .mat file",
      parseOutputPath,
    )
    .option("--report <file.html>", "write a page of plots", parsePath)
    .option("--json", "print one JSON object with all four instead of text")
    .addHelpText("after", EXAMPLES)
    .action(async (solution: string, flags: StatisticsFlags) => {
      const { runStatistics } = await import("./statistics-run.js");
      await runStatistics(solution, flags);
    });
}
