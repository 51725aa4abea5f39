// Runs the manual's JavaScript and its kronsolve commands, page by page and in order.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { PACKAGE_ROOT } from "../src/support/package-info.js";
import { CLI, scratchFolder } from "./support/cli.js";

const root = fileURLToPath(PACKAGE_ROOT);
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** Reproducing the paper takes minutes, even at the quick size; writing a job script for it does not. */
const isSlow = (code) => /--preset|--epsilon 1e-10/.test(code) && !code.includes("--slurm");

for (const page of pages) {
  const text = readFileSync(join(root, page), "utf8");
  const blocks = [...text.matchAll(/^```(js|sh)\n(.*?)^```/gms)].filter(
    ([, language, code]) => language === "js" || (code.startsWith("kronsolve") && !isSlow(code)),
  );
  const links = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map((match) => match[1]);
  if (blocks.length + links.length === 0) continue;

  test.serial(`${page} runs as written, and its links lead somewhere`, async (t) => {
    for (const link of links) t.true(existsSync(join(root, dirname(page), link)), link);
    const cwd = scratchFolder(t);
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(root, join(cwd, "node_modules", "kronsolve"));
    symlinkSync(CLI, join(cwd, "node_modules", "kronsolve-cli"));
    const env = { ...process.env, PATH: [dirname(process.execPath), process.env.PATH].join(delimiter) };
    for (const [, language, code] of blocks) {
      writeFileSync(join(cwd, "snippet.mjs"), code);
      const script =
        language === "js" ? "node snippet.mjs" : `kronsolve() { node node_modules/kronsolve-cli "$@"; }\n${code}`;
      await t.notThrowsAsync(promisify(execFile)("sh", ["-ec", script], { cwd, env }), code);
    }
  });
}
