// Removes compiled files whose source is gone, so that a deleted test does not run and a deleted module does not ship.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const compiled = join(root, "dist");

for (const path of existsSync(compiled) ? readdirSync(compiled, { recursive: true }) : []) {
  const source = path.replace(/\.(d\.ts|js)$/, ".ts");
  if (source !== path && !existsSync(join(root, source))) rmSync(join(compiled, path));
}
