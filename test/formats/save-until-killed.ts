import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { writeSolution } from "../../src/formats/index.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";

// Saves factors that are all twos, and dies before the given step of putting them in place.
const [path, rows, fatalStep] = process.argv.slice(2);
let steps = 0;
for (const name of ["renameSync", "rmSync", "linkSync"]) {
  const original = fs[name];
  fs[name] = (...args) => (++steps === Number(fatalStep) ? process.kill(process.pid, "SIGKILL") : original(...args));
}
syncBuiltinESMExports();
const twos = (count) => denseMatrix(count, 1, new Float64Array(count).fill(2));
await writeSolution(path, { V: twos(1), W: twos(Number(rows)) }).catch((error) => console.log(error.message));
