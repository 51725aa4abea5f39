import { loadAddon, nativeKernels } from "../../src/kernels/native.js";
import { nativePreparation } from "../../src/kernels/native-preparation.js";
import { portableKernels } from "../../src/kernels/portable.js";
import { portablePreparation } from "../../src/kernels/portable-preparation.js";
import type { Loops } from "../../src/kernels/preparation.js";

const addon = loadAddon();
export const portable: Loops = { kernels: portableKernels, preparation: portablePreparation };
export const fastest: Loops =
  addon instanceof Error ? portable : { kernels: nativeKernels(addon), preparation: nativePreparation(addon) };
