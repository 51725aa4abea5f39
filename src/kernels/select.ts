import type { Kernels } from "./kernels.js";
import { loadAddon, nativeKernels } from "./native.js";
import { portableKernels } from "./portable.js";

/** The native kernels where they load, else the portable ones. */
export function fastestKernels(): Kernels {
  const addon = loadAddon();
  return addon instanceof Error ? portableKernels : nativeKernels(addon);
}
