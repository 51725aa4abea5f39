// The entry point of the script that a worker loads only if it has no native kernels.
export { portableKernels } from "../src/kernels/portable.js";
export { portablePreparation } from "../src/kernels/portable-preparation.js";
export { portableTermLoops } from "../src/kernels/terms/portable.js";
