import { refusePromise } from "../linalg/array-check.js";
import type { BasisAndMesh } from "../problems/types.js";
import type { Problem } from "../solver/types.js";
import type { ReadProblemOptions } from "./read-problem.js";
import type { SavedSolution, SolutionToSave } from "./solution.js";
import type { WriteProblemOptions } from "./write-problem.js";

// Each function loads its code on first use, so a program that touches no files pays nothing for them.

export type { ProblemNames } from "./select.js";
export type { ReadProblemOptions, SavedSolution, WriteProblemOptions };

/** Reads a problem from a MAT-file, an `.npz` archive, or a folder of Matrix Market or NumPy files, packed or not. */
export async function readProblem(path: string, options: ReadProblemOptions = {}): Promise<Problem & BasisAndMesh> {
  return (await import("./read-problem.js")).readProblem(path, options);
}

/** Saves every digit, whole or not at all: as a `.mat` or `.npz` file, or else as a folder with a file per matrix. */
export async function writeProblem(
  path: string,
  problem: Problem & BasisAndMesh,
  options: WriteProblemOptions = {},
): Promise<void> {
  refusePromise(problem, "The problem");
  return (await import("./write-problem.js")).writeProblem(path, problem, options);
}

/** Reads `V` and `W` from a folder, an `.npz` archive or a MAT-file, whichever program saved them. */
export async function readSolution(path: string): Promise<SavedSolution> {
  return (await import("./solution.js")).readSolution(path);
}

/** Saves every digit, whole or not at all: as an `.npz` or `.mat` file, or else as `V.mtx` and `W.mtx` in a folder. */
export async function writeSolution(path: string, solution: SolutionToSave): Promise<void> {
  refusePromise(solution, "The solution");
  return (await import("./solution.js")).writeSolution(path, solution);
}

/** Refuses a path that `writeSolution` could not write, or that is the file `source` from which the problem came. */
export async function requireWritableOutput(path: string, source?: string): Promise<void> {
  return (await import("./solution.js")).requireWritableOutput(path, source);
}

/** Whether `path` has a `V` and a `W`. It may hold a problem as well. */
export async function holdsSolution(path: string): Promise<boolean> {
  return (await import("./solution.js")).holdsSolution(path);
}
