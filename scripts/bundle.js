// Joins the modules of the worker, and those of the command, into few scripts: loading them one by one is slow.
// All bundles lie as deep as dist/src/support, from where the package's root is found.
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = new URL("..", import.meta.url);
const common = { absWorkingDir: fileURLToPath(root), bundle: true, packages: "external", platform: "node" };

/** A worker then does not load a package that only the main thread's half of a module uses. */
const withoutUnusedPackages = {
  name: "without-unused-packages",
  setup: ({ onResolve }) => onResolve({ filter: /^ndarray/ }, () => ({ external: true, sideEffects: false })),
};

await build({
  ...common,
  plugins: [withoutUnusedPackages],
  entryPoints: {
    main: "dist/workers/main.js",
    dense: "dist/src/dense/call.js",
    portable: "dist/workers/portable-loops.js",
  },
  outdir: "dist/workers/bundle",
  outExtension: { ".js": ".cjs" },
  // Without its comments a script is ASCII, which is quicker to read and to compile.
  minifyWhitespace: true,
  format: "cjs",
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict";\nconst moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
});

// The parts are named by their contents, so old ones would pile up.
rmSync(new URL("dist/src/bundle", root), { recursive: true, force: true });
await build({
  ...common,
  entryPoints: ["dist/src/cli/program.js"],
  outdir: "dist/src/bundle",
  outExtension: { ".js": ".mjs" },
  format: "esm",
  // What the command imports only when it needs it stays apart.
  splitting: true,
});
