import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";

const MAIN = fileURLToPath(new URL("dist/src/cli/main.js", PACKAGE_ROOT));
export const SAMPLE = fileURLToPath(new URL("fixtures/study/results-v1.jsonl", PACKAGE_ROOT));

export function scratch(t): string {
  const folder = mkdtempSync(join(tmpdir(), "kronsolve-study-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function start(command, args, options) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", (data) => (output[name] += data));
  const ended = new Promise((resolve) => child.on("close", (status) => resolve({ status, ...output })));
  return { child, ended };
}

export const startStudy = (cwd, ...args) => start(process.execPath, [MAIN, "study", ...args], { cwd });
export const study = (cwd, ...args) => startStudy(cwd, ...args).ended;

export function rowsIn(...path) {
  return readFileSync(join(...path), "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

export async function until(condition) {
  for (let tries = 0; tries < 6000; tries++) {
    const value = condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`Waited in vain for ${condition}`);
}
