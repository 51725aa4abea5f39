import { type Command, Option } from "commander";
import {
  BACKENDS,
  DENSE_CHOICES,
  METHODS,
  PRECISIONS,
  PRECONDITIONERS,
  SPARSE_SOLVERS,
  UPDATE_SIDES,
} from "../solver/types.js";
import { parseNumber, parseOutputPath, parsePath, wholeNumberFrom } from "./flag-values.js";
import type { SolveFlags } from "./flags.js";
import { addProblemArgument } from "./problem-argument.js";

const EXAMPLES = `
Examples:
  kronsolve solve exp1 --level 4 --variables 5 --degree 3
  kronsolve solve exp1 --epsilon 1e-8 --json
  kronsolve solve matrices/ --tol 1e-8 --out solution/
  kronsolve solve model.mat --equation "A*X*E' + E*X*A' + B*B' = 0" --out gramian.mat
  kronsolve solve sweep.npz --equation "S @ U - M @ U @ D = f @ g.T"
  kronsolve solve model.mat --names K=A,G=B --out solution.mat --report report.html
  kronsolve solve mesh.mat --chaos legendre --degree 3 --out solution.mat
  kronsolve solve exp2 --checkpoint run.checkpoint --resume --time-limit 3600`;

const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices);

export function addSolveCommand(program: Command): void {
  const count = wholeNumberFrom(1);
  addProblemArgument(program.command("solve").description("solve a problem in low rank"))
    .optionsGroup("Method:")
    .addOption(choice("--method <name>", "default: block, or r-stage-p with --epsilon", METHODS))
    .option("--tol <x>", "stop at this relative residual (default: 1e-6)", parseNumber)
    .option("--max-rank <n>", "stop at this rank (default: 1000)", count)
    .addOption(choice("--preconditioner <name>", "default: auto", ["auto", ...PRECONDITIONERS]))
    .addOption(choice("--sparse-solver <name>", "for the leading term (default: auto)", ["auto", ...SPARSE_SOLVERS]))
    .addOption(choice("--dense <when>", "solve for the full matrix (default: auto)", DENSE_CHOICES))
    .addOption(choice("--precision <name>", "default: mixed, with single precision where it suffices", PRECISIONS))
    .option("--initial <path>", "start from a saved solution", parsePath)
    .option("--seed <n>", "seed of the random numbers (default: 1)", wholeNumberFrom(0))
    .optionsGroup("The paper's methods:")
    .option("--epsilon <x>", "stop by the paper's CheckConvergence instead of --tol", parseNumber)
    .option("--alternations <n>", "k_max: alternations per new pair (default: 1)", count)
    .option("--update-every <n>", "n_update: new pairs between enhancements (default: 5)", count)
    .option("--tau <x>", "re-solve pairs with a larger cosine to the newest (default: 0.05)", parseNumber)
    .option("--basis-tol <x>", "tolerance of rank-one solves (default: 1e-5)", parseNumber)
    .option("--coupled-tol <x>", "tolerance of coupled solves (default: 100 epsilon, or tol / 10)", parseNumber)
    .addOption(choice("--update-side <side>", "the factor that pgd-update solves for; default: W", UPDATE_SIDES))
    .optionsGroup("Resources:")
    .option("--threads <n>", "worker threads (default: all available cores)", count)
    .addOption(choice("--backend <name>", "kernels; default: native where it loads", BACKENDS))
    .option("--time-limit <seconds>", "stop with the best factors after this long", parseNumber)
    .option("--memory-budget <MB>", "memory that the solve may take (default: the machine's)", parseNumber)
    .option("--checkpoint <path>", "save the factors at intervals and at the end", parsePath)
    .option("--checkpoint-every <seconds>", "time between checkpoints (default: 60)", parseNumber)
    .option("--resume", "go on from --checkpoint if that file exists")
    .optionsGroup("Output:")
    .option("--out <path>", "write V, W and any Z: a folder, or a .npz or .mat file", parseOutputPath)
    .option("--report <file.html>", "write a page of plots", parsePath)
    .option("--json", "print one JSON object instead of text")
    .addOption(
      choice("--progress <style>", "on stderr; default: bar, which shows on a terminal only", ["bar", "json", "none"]),
    )
    .option("--exact-residual", "also compute the residual exactly, after the solve")
    .option("--degree-error", "also estimate the error of cutting the chaos at its degree (default with --chaos)")
    .option("--no-degree-error", "skip that estimate")
    .option("--profile", "also print time and GFLOP/s by phase")
    .addHelpText("after", EXAMPLES)
    .action(async (problem: string, flags: SolveFlags) => {
      const { runSolve } = await import("./solve-run.js");
      process.exitCode = await runSolve(problem, flags);
    });
}
