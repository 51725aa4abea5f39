import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { BENCHMARK_NAMES, DEFAULT_SIZE, isBenchmarkName, POLYNOMIALS } from "../problems/names.js";
import type { BasisAndMesh, ChaosOptions, ProblemSize } from "../problems/types.js";
import type { Shape } from "../solver/solve.js";
import type { Problem } from "../solver/types.js";
import { InputError } from "../support/errors.js";
import { parsePath, wholeNumberFrom } from "./flag-values.js";
import { warn } from "./output.js";

type VariableNames = Partial<Record<keyof Problem, string>>;

export interface ProblemFlags extends ProblemSize {
  readonly equation?: string;
  readonly mirror?: true | readonly string[];
  readonly names?: VariableNames;
  readonly chaos?: ChaosOptions["chaos"];
}

/** Declares PROBLEM and the flags that go with it; `loadProblem` takes what they parse to. */
export function addProblemArgument(command: Command, alternative = ""): Command {
  return command
    .argument(
      "<problem>",
      `${BENCHMARK_NAMES.join(", ")}; a .mat or .npz file; a folder of matrix files, or its .zip or .tar.gz${alternative}`,
      parsePath,
    )
    .optionsGroup("Problem:")
    .option("--level <n>", `built-in: 2^n cells a side (default: ${DEFAULT_SIZE.level})`, wholeNumberFrom(1))
    .option("--variables <n>", `built-in: random variables (default: ${DEFAULT_SIZE.variables})`, wholeNumberFrom(0))
    .option("--degree <n>", `total degree of the chaos (built-in default: ${DEFAULT_SIZE.degree})`, wholeNumberFrom(0))
    .addOption(
      new Option("--equation <text>", `files: the equation, such as "A*X + X*A' + B*B' = 0"`).conflicts("names"),
    )
    .addOption(
      new Option("--chaos <family>", "files: read K0…Km and f, and build G and g for uniform or normal variables")
        .choices(POLYNOMIALS)
        .conflicts("equation"),
    )
    .option("--mirror [names]", "files: complete these symmetric matrices, or all, from one triangle", parseList)
    .option("--names <list>", "files: the matrices to read, such as K=A,f=rhs, or K=A:M,G=M:A term by term", parseNames)
    .optionsGroup("Options:");
}

/** Undefined for files. A built-in problem is refused if its matrices would not fit in `memoryBudget` MB. */
export async function builtInShape(
  argument: string,
  { level, variables, degree, memoryBudget }: ProblemFlags & { readonly memoryBudget?: number },
): Promise<Shape | undefined> {
  if (!isBenchmarkName(argument)) return undefined;
  const { resolveSize, shapeOf } = await import("../problems/size.js");
  return shapeOf(resolveSize({ level, variables, degree }, memoryBudget && memoryBudget * 1e6));
}

/** Assembles or reads the problem. */
export async function loadProblem(argument: string, flags: ProblemFlags): Promise<Problem & BasisAndMesh> {
  const { level, variables, degree, names, equation, mirror, chaos } = flags;
  const size = { level, variables, degree };
  if (isBenchmarkName(argument)) {
    const fileFlag = (["names", "equation", "mirror", "chaos"] as const).find((name) => flags[name] !== undefined);
    if (fileFlag) throw new InputError(`--${fileFlag} is for files, and ${argument} is a built-in problem`);
    if (existsSync(argument)) warn(`using the built-in ${argument}; write ./${argument} for the files of that name`);
    return (await import("../problems/benchmarks.js")).benchmarkProblem(argument, size);
  }
  requireFileArgument(argument, flags);
  return (await import("../formats/index.js")).readProblem(argument, {
    names,
    equation,
    mirror,
    chaos,
    degree,
    onWarning: warn,
  });
}

/** Refuses an argument that is not built in if nothing is at that path, or if it comes with size flags. */
export function requireFileArgument(argument: string, flags: ProblemFlags): void {
  if (!existsSync(argument)) {
    throw new InputError(`${argument}: no such file, folder or built-in problem (${BENCHMARK_NAMES.join(", ")})`);
  }
  const sizeFlag = (["level", "variables"] as const).find((name) => flags[name] !== undefined);
  if (sizeFlag) throw new InputError(`--${sizeFlag} is for built-in problems, and ${argument} is not one`);
  if (flags.chaos && flags.degree === undefined) throw new InputError("--chaos needs --degree, such as --degree 3");
  if (!flags.chaos && flags.degree !== undefined) {
    throw new InputError(`--degree is for built-in problems and for --chaos, and ${argument} comes with neither`);
  }
}

function parseList(text: string): string[] {
  return text.split(",").map((name) => name.trim());
}

function parseNames(text: string, earlier: VariableNames = {}): VariableNames {
  const names = { ...earlier };
  for (const pair of text.split(",")) {
    const match = /^\s*([KGfg])\s*=\s*([^\s=]+)\s*$/.exec(pair);
    if (!match) throw new InvalidArgumentError("Expected K=NAME, G=NAME, f=NAME or g=NAME, with commas between.");
    const role = match[1] as keyof Problem;
    if (names[role] !== undefined) throw new InvalidArgumentError(`${role} is named twice.`);
    names[role] = match[2];
  }
  return names;
}
