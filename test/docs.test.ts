// Runs the manual's JavaScript, Python, MATLAB and kronsolve commands, page by page and in order.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import test from "ava";
import { PACKAGE_ROOT } from "../src/support/package-info.js";
import { CLI, scratchFolder } from "./support/cli.js";
import { CLIENT_ENV, hasOctave, hasPython, OCTAVE, PYTHON } from "./support/clients.js";

const root = fileURLToPath(PACKAGE_ROOT);
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** Reproducing the paper takes minutes, even at the quick size; writing a job script for it does not. */
const isSlow = (code) => /--preset|--epsilon 1e-10/.test(code) && !code.includes("--slurm");

const anchorsOf = (path) =>
  [...readFileSync(path, "utf8").matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d -]/gu, "")
      .replaceAll(" ", "-"),
  );

const LANGUAGES = {
  js: { file: "snippet.mjs", command: [process.execPath] },
  python: { file: "snippet.py", command: [PYTHON], isThere: () => hasPython("scipy") },
  matlab: { file: "snippet.m", command: OCTAVE, isThere: hasOctave },
  sh: { file: "snippet.sh", command: ["sh", "-ec", 'kronsolve() { node node_modules/kronsolve-cli "$@"; }; . "./$0"'] },
};

for (const page of pages) {
  const text = readFileSync(join(root, page), "utf8");
  const blocks = [...text.matchAll(/^```(js|python|matlab|sh)\n(.*?)^```/gms)].filter(
    ([, language, code]) => language !== "sh" || (code.startsWith("kronsolve") && !isSlow(code)),
  );
  const links = [...text.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)/g)];
  if (blocks.length + links.length === 0) continue;

  test.serial(`${page} runs as written, and its links lead somewhere`, async (t) => {
    for (const [link, file, anchor] of links) {
      const target = file === "" ? join(root, page) : join(root, dirname(page), file);
      t.true(existsSync(target) && (anchor === "" || anchorsOf(target).includes(anchor)), link);
    }
    const cwd = scratchFolder(t);
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(root, join(cwd, "node_modules", "kronsolve"));
    symlinkSync(CLI, join(cwd, "node_modules", "kronsolve-cli"));
    symlinkSync(join(root, "examples"), join(cwd, "examples"));
    const env = { ...CLIENT_ENV, PATH: [dirname(process.execPath), process.env.PATH].join(delimiter) };
    for (const [, language, code] of blocks) {
      const { file, command, isThere = () => true } = LANGUAGES[language];
      if (!isThere()) {
        t.log(`Skipped an example in ${language}, which is not installed`);
        continue;
      }
      writeFileSync(join(cwd, file), code);
      const { stdout } = await promisify(execFile)(command[0], [...command.slice(1), file], { cwd, env });
      // An example that says what rank to expect must come within a fifth of it.
      const promised = /(?:#|%|\/\/) .*rank (?:about )?(\d+) of/.exec(code)?.[1];
      const found = /\brank +(\d+)/.exec(stdout)?.[1];
      t.true(promised === undefined || Math.abs(found / promised - 1) <= 0.2, `${code}\n${stdout}`);
    }
  });
}
