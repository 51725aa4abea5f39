// Runs the compiled kernel tests on an addon built with AddressSanitizer and UndefinedBehaviorSanitizer. Needs Linux and GCC.
import { execFileSync, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const addon = `${root}dist/sanitize/kronsolve.node`;

function node(words, variables = {}) {
  const env = { ...process.env, ...variables };
  const { status } = spawnSync(process.execPath, words, { cwd: root, env, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

node(["scripts/build-native.js", "--required", "--sanitize", "--out", addon]);
const sanitized = {
  KRONSOLVE_ADDON: addon,
  // Node is not built with the sanitizer, whose allocator must be in place before any array is made.
  LD_PRELOAD: execFileSync(process.env.CC || "cc", ["-print-file-name=libasan.so"], { encoding: "utf8" }).trim(),
  // Node leaves memory to the system when it exits.
  ASAN_OPTIONS: "detect_leaks=0",
  UBSAN_OPTIONS: "print_stacktrace=1",
};
// If the addon did not load, the tests could pass on the portable kernels alone.
node(["-e", "require(process.env.KRONSOLVE_ADDON)"], sanitized);
node(["node_modules/.bin/ava", "dist/test/kernels/**/*.test.js", "dist/test/sparse/dissection.test.js"], sanitized);
