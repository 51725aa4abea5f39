import { isBenchmarkName } from "../problems/names.js";
import type { Factors, Problem } from "../solver/types.js";
import type { InspectFlags } from "./flags.js";
import { formatTable, print } from "./output.js";
import { loadProblem, requireFileArgument } from "./problem-argument.js";

interface Findings {
  readonly json: object;
  readonly rows: readonly (readonly string[])[];
}

const SHOWN_AT_EACH_END = 8;

export async function runInspect(argument: string, flags: InspectFlags): Promise<void> {
  const solution = await solutionAt(argument, flags);
  const findings = await (solution ? inspectSolution(solution) : inspectProblem(await loadProblem(argument, flags)));
  print(flags.json ? JSON.stringify(findings.json) : formatTable(findings.rows));
}

async function solutionAt(argument: string, flags: InspectFlags): Promise<Factors | undefined> {
  if (isBenchmarkName(argument) || flags.names || flags.chaos || flags.equation !== undefined || flags.asProblem)
    return undefined;
  requireFileArgument(argument, flags);
  const { holdsSolution, readSolution } = await import("../formats/index.js");
  return (await holdsSolution(argument)) ? readSolution(argument) : undefined;
}

async function inspectProblem(problem: Problem): Promise<Findings> {
  const { describeProblem } = await import("../solver/describe.js");
  const found = await describeProblem(problem);
  const { fixed, perRank } = found.memoryBytes;
  const fullRank = Math.min(found.rows, found.columns);
  const memory = [...new Set([10, 100, 1000].map((rank) => Math.min(rank, fullRank)))].map(
    (rank) => `${Math.ceil((fixed + rank * perRank) / 1e6)} MB at rank ${rank}`,
  );
  return {
    json: { kind: "problem", ...found },
    rows: [
      ["problem", `${found.rows} x ${found.columns}`],
      ["terms", `${found.terms}`],
      ["stored entries", `${found.entries}`],
      ["columns of f and g", `${found.rightHandSideColumns}`],
      ["symmetric", found.indefinite ? "yes, and indefinite" : found.symmetric ? "yes" : "no"],
      ["structure", found.structure.join(", ")],
      ["preconditioner", found.preconditioner],
      ["sparse solver", found.sparseSolver],
      [
        "sparse factors",
        `${found.sparseFactors.entries} entries, ${Math.ceil(found.sparseFactors.bytes / 1e6)} MB${found.sparseSolver === "direct" ? "" : " if they were made"}`,
      ],
      ["likely memory", memory.join(", ")],
    ],
  };
}

async function inspectSolution(factors: Factors): Promise<Findings> {
  const { singularValues } = await import("../solver/factors.js");
  const values = Array.from(await singularValues(factors));
  const [rows, rank] = factors.V.shape;
  const [columns] = factors.W.shape;
  const lines = values.map((value, index) => [`singular value ${index + 1}`, value.toExponential(6)]);
  const hidden = lines.length - 2 * SHOWN_AT_EACH_END;
  if (hidden > 1) lines.splice(SHOWN_AT_EACH_END, hidden, ["…", "--json lists them all"]);
  return {
    json: { kind: "solution", rows, columns, rank, singularValues: values },
    rows: [["solution", `${rows} x ${columns}`], ["rank", `${rank}`], ...lines],
  };
}
