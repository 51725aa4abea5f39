// Lists what programs can depend on in a built package. To record a release: node dist/test/release/surface.js ROOT
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";

const SMALL = "exp1 --level 3 --variables 3 --degree 2";

/** Every path into a value, with the type that it ends in. Keys that are counts or phases are data, not fields. */
function fieldsOf(value, path) {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (typeof value !== "object" || value === null) return value === null ? [] : [`${path}: ${typeof value}`];
  if (ArrayBuffer.isView(value)) return [`${path}: ${value.constructor.name}`];
  if (/(phases|secondsByPieces)$/.test(path)) return [`${path}: object`];
  return Object.entries(value).flatMap(([key, field]) => fieldsOf(field, `${path}.${key}`));
}

async function optionsOf(name, call) {
  const { message } = await Promise.resolve()
    .then(call)
    .catch((error) => error);
  return message
    .split("the options are ")[1]
    .split(", ")
    .map((option) => `${name} option ${option}`);
}

async function librarySurface(root) {
  const library = await import(pathToFileURL(join(root, "dist/src/index.js")).href);
  const declared = readFileSync(join(root, "dist/src/index.d.ts"), "utf8").matchAll(/\{([^}]*)\}/g);
  const problem = library.benchmarkProblem("exp1", { level: 3, variables: 3, degree: 2 });
  const progress = [];
  const result = await library.solve(problem, { profile: true, onProgress: (step) => progress.push(step) });
  const solver = library.createSolver({ threads: 1 });
  await solver.close();
  return [
    ...Object.entries(library).map(([name, value]) => `export ${name}: ${typeof value}`),
    ...[...declared].flatMap(([, names]) => names.match(/\w+(?=\s*(,|$))/g).map((name) => `declaration ${name}`)),
    ...(await optionsOf("solve", () => library.solve(problem, { unknown: 1 }))),
    ...(await optionsOf("createSolver", () => library.createSolver({ unknown: 1 }))),
    ...fieldsOf(problem, "benchmarkProblem"),
    ...fieldsOf(result, "result"),
    ...fieldsOf(progress, "progress"),
    ...fieldsOf(solver, "solver"),
  ];
}

async function commandSurface(root, cwd) {
  const main = join(root, "dist/src/cli/main.js");
  const run = async (words) =>
    (await promisify(execFile)(process.execPath, [main, ...words.split(" ")], { cwd })).stdout;
  const flags = async (command) =>
    (await run(`${command} --help`))
      .split(/\n(?= {2}-)/)
      .slice(1)
      .flatMap((entry) => {
        const [, flag, argument] = entry.match(/(--[\w-]+)( [<[])?/);
        const choices = entry.match(/choices:([^)]*)/)?.[1].match(/"[^"]*"/g) ?? [];
        return [
          `${command} ${flag}${argument ? " VALUE" : ""}`,
          ...choices.map((choice) => `${command} ${flag} ${choice}`),
        ];
      });
  const solved = await run(`solve ${SMALL} --json --profile --exact-residual --out solution.npz`);
  await run(`study ${SMALL} --out rows.jsonl`);
  return [
    ...(await Promise.all(["solve", "inspect", "export", "study"].map(flags))).flat(),
    ...fieldsOf(JSON.parse(solved), "solve --json"),
    ...fieldsOf(JSON.parse(await run(`inspect ${SMALL} --json`)), "inspect problem --json"),
    ...fieldsOf(JSON.parse(await run("inspect solution.npz --json")), "inspect solution --json"),
    ...fieldsOf(JSON.parse(readFileSync(join(cwd, "rows.jsonl"), "utf8").trim().split("\n").at(-1)), "study row"),
  ];
}

export async function surfaceOf(root) {
  const folder = mkdtempSync(join(tmpdir(), "kronsolve-"));
  try {
    return [...new Set([...(await librarySurface(root)), ...(await commandSurface(root, folder))])].sort();
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log((await surfaceOf(process.argv[2])).join("\n"));
