// The interpreters that the clients run in. Under CI a missing one fails its tests; elsewhere they are skipped.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";
import { CLI } from "./cli.js";

export const source = (path) => fileURLToPath(new URL(path, PACKAGE_ROOT));

export const PYTHON = process.env.PYTHON || "python3";
export const OCTAVE = ["octave-cli", "--quiet", "--norc", "--no-history", "--path", source("clients/matlab")];

export const CLIENT_ENV = {
  ...process.env,
  KRONSOLVE: `"${process.execPath}" "${CLI}"`,
  PYTHONPATH: source("clients/python"),
  PYTHONDONTWRITEBYTECODE: "1",
};

const runs = (command, ...words) => Boolean(process.env.CI) || spawnSync(command, words).status === 0;

export const hasPython = (...modules) =>
  runs(PYTHON, "-c", "import sys, importlib.util as u; sys.exit(not all(map(u.find_spec, sys.argv[1:])))", ...modules);
export const hasOctave = () => runs(OCTAVE[0], "--version");
