import { loadAddon } from "./native.js";

/** Two huge pages, so that a whole one lies inside. */
const LEAST_BYTES = 4 * 2 ** 20;

/** Readies a fresh array that is about to be filled. In small pages, the faults take longer than the writing. */
export function inHugePages<List extends Int32Array | Float64Array>(list: List): List {
  if (list.byteLength < LEAST_BYTES) return list;
  const addon = loadAddon();
  if (!(addon instanceof Error)) addon.preferHugePages(new Uint8Array(list.buffer, list.byteOffset, list.byteLength));
  return list;
}
