// The same solves on binaries from GCC and from clang, which builds the kernels on every Mac.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { PACKAGE_ROOT } from "../src/support/package-info.js";
import { freshSolve, type SolveRequest } from "./fresh-solve.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const inPackage = (path: string): string => fileURLToPath(new URL(path, PACKAGE_ROOT));

/** The binary's path, or undefined if that compiler is not installed. One that is up to date is kept. */
async function buildWith(compiler: string): Promise<string | undefined> {
  const run = promisify(execFile);
  if (!(await run(compiler, ["--version"]).catch(() => undefined))) return undefined;
  const out = inPackage(`dist/compilers/${compiler}.node`);
  const env = { ...process.env, CC: compiler };
  await run(process.execPath, [inPackage("scripts/build-native.js"), "--required", "--out", out], { env });
  return out;
}

export async function* compilers({ size, threads, repeats }: Suite): AsyncIterable<Row> {
  const [gcc, clang] = [await buildWith("gcc"), await buildWith("clang")];
  if (gcc === undefined || clang === undefined) return;
  const cases: Record<string, SolveRequest> = {
    exp1: { problem: "exp1", ...size, options: { threads, tol: 1e-5 } },
    "fast-decay, r-stage-p": { problem: "fast-decay", ...size, options: { threads, epsilon: 1e-8 } },
    "convection-diffusion": {
      problem: "convection-diffusion",
      ...size,
      variables: 10,
      options: { threads, tol: 1e-5 },
    },
    "exp1, level 8, 2 variables": { problem: "exp1", level: 8, variables: 2, degree: 2, options: { threads } },
  };
  for (const [name, request] of Object.entries(cases)) {
    const secondsWith = async (addon: string): Promise<number> => (await freshSolve(request, addon)).seconds;
    const pairs = await repeat(repeats, async () => [await secondsWith(gcc), await secondsWith(clang)]);
    yield {
      solve: name,
      "GCC seconds": median(pairs.map(([first]) => first)),
      "clang seconds": median(pairs.map(([, second]) => second)),
      "clang / GCC": median(pairs.map(([first, second]) => second / first)),
    };
  }
}
