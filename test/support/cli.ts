import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";

export const compiled = (path) => fileURLToPath(new URL(`dist/${path}`, PACKAGE_ROOT));
export const CLI = compiled("src/cli/main.js");

/** Starts Node. `output` fills as it runs, and `finished` gives `{ status, signal, stdout, stderr }`. */
export function startNode(args, options = {}) {
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const finished = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output }));
  });
  return { child, output, finished };
}

/** `args` is a list, or one string of words. */
export const startCli = (args, options = {}) =>
  startNode([CLI, ...(Array.isArray(args) ? args : args.split(" "))], options);
export const runCli = (args, options = {}) => startCli(args, options).finished;

/** A folder that is removed when the test ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "kronsolve-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Polls until `condition` gives something, and returns that. */
export async function until(condition) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; ) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
  throw new Error(`Never happened: ${condition}`);
}
