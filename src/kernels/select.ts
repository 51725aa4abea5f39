import type { Kernels } from "./kernels.js";
import { loadAddon, nativeKernels } from "./native.js";
import { nativePreparation } from "./native-preparation.js";
import { portableKernels } from "./portable.js";
import { portablePreparation } from "./portable-preparation.js";
import type { Loops } from "./preparation.js";

/** The portable ones, unless the native ones are wanted and load. */
export function loopsOf(native: boolean): Loops {
  const addon = native ? loadAddon() : undefined;
  if (!addon || addon instanceof Error) return { kernels: portableKernels, preparation: portablePreparation };
  return { kernels: nativeKernels(addon), preparation: nativePreparation(addon) };
}

/** The native kernels where they load, else the portable ones. */
export function fastestKernels(): Kernels {
  return loopsOf(true).kernels;
}
