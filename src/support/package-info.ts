import { readFileSync } from "node:fs";

/** The folder that holds package.json, seen from the compiled tree. */
export const PACKAGE_ROOT: URL = new URL("../../../", import.meta.url);

export function packageVersion(): string {
  return (JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")) as { version: string }).version;
}
