// Half of the worker's code is seldom used, and each worker would wait for it to compile. scripts/bundle.js puts it
// into scripts of its own.
import { createRequire } from "node:module";

interface Loadable {
  "./dense.cjs": typeof import("../src/dense/call.js");
  "./portable.cjs": typeof import("./portable-loops.js");
  piscina: typeof import("piscina");
}

export function load<Name extends keyof Loadable>(name: Name): Loadable[Name] {
  return createRequire(import.meta.url)(name);
}
