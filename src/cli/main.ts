#!/usr/bin/env node
// Runs program.ts from the bundle that the build makes of it, which loads sooner than its modules do.
// The bundle's parts may run in any order, so what all of them rely on comes first.
import "../support/disposal.js";

await import(new URL("../bundle/program.mjs", import.meta.url).href);
