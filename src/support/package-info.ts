import { readFileSync } from "node:fs";

/** The folder that holds package.json, seen from the compiled tree. */
export const PACKAGE_ROOT: URL = new URL("../../../", import.meta.url);

/** A compiled module that is run by path. Code in a bundle is not beside the modules that it came from. */
export function compiledModule(path: string): URL {
  return new URL(`dist/src/${path}`, PACKAGE_ROOT);
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")) as { version: string }).version;
}
