import { realpath, stat } from "node:fs/promises";
import { resolve } from "node:path";
import type { BasisAndMesh } from "../problems/types.js";
import type { Engine } from "../solver/engine.js";
import { methodOf, validateOptions } from "../solver/options.js";
import { WRONG_SIGN } from "../solver/outcome.js";
import { engineFor, exactResidual, type solve, solveOn } from "../solver/solve.js";
import type { Problem, SolveResult } from "../solver/types.js";
import { InputError, LimitError } from "../support/errors.js";
import { estimateDegreeError, requireDegreeError, warnOfIndefiniteChaos } from "./chaos.js";
import { inFlagTerms } from "./flag-wording.js";
import type { SolveFlags } from "./flags.js";
import { abortOnInterruption } from "./interruption.js";
import { EXIT, print, typedArraysAsLists, warn } from "./output.js";
import { warnOfPaperFlags } from "./paper-flags.js";
import { builtInShape, loadProblem } from "./problem-argument.js";
import { progressDisplay } from "./progress.js";
import { formatSummary, type SolveSummary } from "./solve-summary.js";

type Options = NonNullable<Parameters<typeof solve>[1]>;

// A run that touches no file does not pay for loading these.
const formats = () => import("../formats/index.js");
const files = () => import("../support/atomic-file.js");

/** The work of `kronsolve solve`; gives the exit status. */
export async function runSolve(argument: string, flags: SolveFlags): Promise<number> {
  const {
    level,
    variables,
    degree,
    names,
    equation,
    mirror,
    chaos,
    progress,
    initial,
    out,
    report,
    json,
    exactResidual: exact,
    degreeError,
    ...options
  } = flags;
  try {
    validateOptions(options);
  } catch (error) {
    throw error instanceof InputError ? new InputError(inFlagTerms(error.message)) : error;
  }
  if (methodOf(options) === "block") warnOfPaperFlags(options);
  await requireWritableOutputs(argument, flags);
  const start = initial === undefined ? undefined : await (await formats()).readSolution(initial);
  const { problem, signal, result } = await loadAndSolve(argument, flags, {
    ...options,
    initial: start && { V: start.V, W: start.W },
  });
  const { V, W, Z, ...facts } = result;
  let summary: SolveSummary = {
    problem: argument,
    rows: V.shape[0],
    columns: W.shape[0],
    terms: problem.K.length,
    ...facts,
  };
  // The factors are saved first, and the summary is printed even if a later step fails.
  try {
    if (out !== undefined)
      await (await formats()).writeSolution(out, { ...result, basis: problem.basis, mesh: problem.mesh });
    if (exact && !signal.aborted) {
      const { threads, backend } = result;
      summary = { ...summary, exactResidual: await exactResidual(problem, result, { threads, backend }) };
    }
    summary = { ...summary, degreeError: await estimateDegreeError(problem, result, flags, signal) };
    if (report !== undefined) {
      const { solveReport } = await import("../report/solve-report.js");
      await (await files()).writeFileAtomically(
        report,
        await solveReport({ title: argument, result, problem, options, degreeError: summary.degreeError }),
      );
    }
  } finally {
    print(json ? JSON.stringify(summary, typedArraysAsLists) : formatSummary(summary));
  }
  if (result.converged && result.message.includes(WRONG_SIGN)) warn(WRONG_SIGN);
  warnOfIndefiniteChaos(problem, result);
  if (result.converged) return EXIT.success;
  warn(inFlagTerms(result.message));
  return EXIT.stoppedShort;
}

const isFile = (path: string): Promise<boolean> =>
  stat(path).then(
    (found) => found.isFile(),
    () => false,
  );
const identityOf = (path: string): Promise<string> => realpath(path).catch(() => resolve(path));

async function requireWritableOutputs(argument: string, { out, report, checkpoint }: SolveFlags): Promise<void> {
  const users = new Map<string, string>();
  // A problem's folder may take its solution too.
  if (await isFile(argument)) users.set(await identityOf(argument), "the problem");
  for (const [flag, path] of Object.entries({ "--out": out, "--report": report, "--checkpoint": checkpoint })) {
    if (path === undefined) continue;
    const user = users.get(await identityOf(path));
    if (user) throw new InputError(`${flag} ${path} would overwrite ${user}`);
    users.set(await identityOf(path), `the output of ${flag}`);
    try {
      await (flag === "--out" ? (await formats()).requireWritableOutput(path) : (await files()).requireWritable(path));
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${flag}: ${error.message}`) : error;
    }
  }
}

/** The workers start while a built-in problem is assembled, as its shape already tells how many it has work for. */
async function loadAndSolve(
  argument: string,
  flags: SolveFlags,
  options: Options,
): Promise<{ problem: Problem & BasisAndMesh; signal: AbortSignal; result: SolveResult }> {
  const shape = await builtInShape(argument, flags);
  const engine = shape && engineFor(shape, options);
  try {
    const problem = await loadProblem(argument, flags);
    await requireDegreeError(problem, flags);
    const signal = abortOnInterruption();
    const result = await solveWithProgress(engine, problem, { ...options, signal }, flags).catch((error) => {
      throw error instanceof LimitError ? new LimitError(inFlagTerms(error.message)) : error;
    });
    return { problem, signal, result };
  } finally {
    await engine?.close();
  }
}

async function solveWithProgress(
  engine: Engine | undefined,
  problem: Problem,
  options: Options,
  { progress }: SolveFlags,
): Promise<SolveResult> {
  const display = await progressDisplay(progress, options);
  if (display === undefined) return solveOn(engine, problem, options);
  try {
    const solving = solveOn(engine, problem, {
      ...options,
      onProgress: (step) => display.update(step),
      onFactoring: (done) => display.factoring?.(done),
    });
    // Not sooner: starting the solve may print which kernels it falls back to.
    display.show();
    return await solving;
  } finally {
    display.stop();
  }
}
