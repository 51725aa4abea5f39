import { type Command, InvalidArgumentError, Option } from "commander";
import { AXES, AXIS_NAMES, type Axis } from "../study/axes.js";
import { FULL_DURATIONS, PRESETS, type PresetName } from "../study/presets.js";
import { parseNumber, parsePath, wholeNumberFrom } from "./flag-values.js";
import type { StudyFlags } from "./flags.js";
import { formatTable } from "./output.js";

const FLAG_AXES = AXIS_NAMES.filter((axis) => axis !== "problem");
const DEFINES_STUDY = [...FLAG_AXES, "repeats", "exactResidual", "config", "preset", "quick"];

function helpFooter(): string {
  const presets = Object.entries(PRESETS).map(([name, { shows }]) => [
    `  ${name}`,
    shows,
    FULL_DURATIONS[name as PresetName],
  ]);
  return `
Presets, and the time of their full size on two cores:
${formatTable(presets)}

Examples:
  kronsolve study exp1 exp2 --level 4 --variables 5 --tol 1e-4,1e-6 --out runs.jsonl --csv runs.csv
  kronsolve study --preset paper --quick --out paper.jsonl --report paper.html
  kronsolve study --preset ranks-exp --variables 20 --epsilon 1e-7,1e-8 --out ranks.jsonl

The same command again goes on where the study stopped.`;
}

function axisOption(axis: Axis): Option {
  const { values, help } = AXES[axis];
  const flag = `--${axis.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} <list>`;
  const parseChoice = (text: string): string => {
    if (typeof values === "string" || (values as readonly string[]).includes(text)) return text;
    throw new InvalidArgumentError(`Expected some of ${values.join(", ")}.`);
  };
  // An equation is taken whole, so several need the flag several times.
  const items = (text: string): string[] => (axis === "equation" ? [text] : text.split(","));
  const parse = values === "number" ? parseNumber : parseChoice;
  return new Option(flag, typeof values === "string" ? help : `${help}: ${values.join(", ")}`).argParser(
    (text, earlier: unknown[] = []) => [...earlier, ...items(text).map((item) => parse(item.trim()))],
  );
}

export function addStudyCommand(program: Command): void {
  const command = program
    .command("study")
    .description("solve over a grid of problems and parameters, or reproduce the paper")
    .argument("[problems...]", "built-in problems or paths")
    .optionsGroup("Study:")
    .addOption(new Option("--preset <name>", "an experiment of the paper").choices(Object.keys(PRESETS)))
    .option("--quick", "the preset at a small size")
    .addOption(
      new Option("--config <file.json>", "a study in JSON; - for stdin").argParser(parsePath).conflicts("preset"),
    )
    .option("--repeats <n>", "times that each run is made (default: 1)", wholeNumberFrom(1))
    .option("--no-exact-residual", "skip the exact residual, which costs as much as a solve")
    .optionsGroup("Grid, as lists with commas:");
  for (const axis of FLAG_AXES) command.addOption(axisOption(axis));
  command
    .optionsGroup("Output:")
    .option("--out <file.jsonl>", "the results, one line a run (default: study.jsonl)", parsePath)
    .option("--csv <file.csv>", "also write the results as CSV", parsePath)
    .option("--report <file.html>", "also write a page of plots", parsePath)
    .optionsGroup("Several machines:")
    .option("--shard <i/n>", "make only part i of n, counted from 1")
    .addOption(
      new Option("--merge <files...>", "run nothing: join these results").conflicts([
        ...DEFINES_STUDY,
        "shard",
        "slurm",
      ]),
    )
    .addOption(
      new Option("--slurm <script>", "run nothing: write a Slurm job array")
        .argParser(parsePath)
        .conflicts(["shard", "csv", "report"]),
    )
    .option("--shards <n>", "parts of the study; the array has a job for each, up to 1000", wholeNumberFrom(1))
    .addHelpText("after", helpFooter)
    .action(async (problems: string[], flags: StudyFlags) => {
      const { runStudyCommand } = await import("./study-run.js");
      process.exitCode = await runStudyCommand(problems, flags);
    });
}
