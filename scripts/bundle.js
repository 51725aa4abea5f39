// Joins the worker's modules into one script, since every thread of every pool would otherwise load them one by one.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

await build({
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: ["dist/workers/main.js"],
  // As deep as dist/src/support, from where the package's root is found.
  outfile: "dist/workers/bundle/main.cjs",
  bundle: true,
  packages: "external",
  platform: "node",
  format: "cjs",
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict";\nconst moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
});
