import { resolve } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import * as hdf5 from "h5wasm/node";
import { InputError, LimitError } from "../../support/errors.js";
import { requireWithinLimit } from "../../support/limits.js";
import { MAX_DEFLATE_RATIO } from "../io/inflate.js";
import { damaged } from "../io/read-errors.js";
import type { Stored } from "../stored.js";
import type { Hdf5Job, Hdf5Reply, Hdf5Request } from "./v73.js";
import { Mat73File, type Plan } from "./v73-arrays.js";

const HEAP_BYTES = 256 * 2 ** 20;
const PAGE_BYTES = 2 ** 16;
/** HDF5 need not store blocks of zeros, so a small file may honestly hold this much. */
const UNSTORED_BYTES = 256 * 2 ** 20;

const { path, size, steps } = workerData as Hdf5Job;
let heapExhausted = false;

/** HDF5 inflates a chunk for as long as it can allocate, and h5wasm has no option to bound that. */
function boundHeap(): void {
  type Memory = { buffer: ArrayBuffer; grow(pages: number): number };
  const { prototype } = (globalThis as unknown as { WebAssembly: { Memory: { prototype: Memory } } }).WebAssembly
    .Memory;
  const { grow } = prototype;
  prototype.grow = function (pages) {
    heapExhausted = this.buffer.byteLength + pages * PAGE_BYTES > HEAP_BYTES;
    if (heapExhausted) throw new RangeError("The HDF5 heap is full");
    return grow.call(this, pages);
  };
}

boundHeap();
// Without this, a failed read only prints, and returns whatever was in memory.
(await hdf5.ready).activate_throwing_error_handler();

let file: Mat73File | undefined;
const plans = new Map<string, Plan>();

function answer(request: Hdf5Request, label: string): unknown {
  file ??= new Mat73File(resolve(path), () => Atomics.add(steps, 0, 1));
  if (request.action === "list") return file.list(request.name);
  const plan = plans.get(request.name) ?? file.plan(request.name, label);
  plans.set(request.name, plan);
  requireWithinLimit("decompressedBytes", plan.bytes, `${label}: the decompressed size in bytes`);
  if (plan.bytes > UNSTORED_BYTES + size * MAX_DEFLATE_RATIO) {
    throw damaged(label, `it claims ${plan.bytes} bytes, more than a file of ${size} can hold`);
  }
  return request.action === "measure" ? plan.bytes : plan.read();
}

function buffersOf(stored: Stored): ArrayBuffer[] {
  if (stored.kind === "cell") return stored.items.flatMap(buffersOf);
  return Object.values(stored).flatMap((field) => (ArrayBuffer.isView(field) ? [field.buffer as ArrayBuffer] : []));
}

function explain(error: unknown, label: string): Error {
  if (error instanceof InputError) return error;
  if (heapExhausted) return new LimitError(`${label}: one of its HDF5 chunks inflates past the limit of 64 MiB`);
  const text = error instanceof Error ? error.message : "";
  if (text.includes("truncated file")) return new InputError(`${label} is cut short`);
  const filter = /required filter (.{1,40}) is not registered/.exec(text)?.[1];
  if (filter !== undefined) {
    return new InputError(
      `${label} is compressed by the HDF5 filter ${filter}, which MATLAB does not use; save it with gzip or uncompressed`,
    );
  }
  const cause = [...text.matchAll(/ in \w+\(\): (.*)/g)].at(-1)?.[1] ?? text.split("\n")[0];
  return damaged(label, `HDF5 cannot read it (${cause})`);
}

parentPort?.on("message", (request: Hdf5Request) => {
  const label = request.name === "" ? path : `${path}: ${request.name}`;
  Atomics.add(steps, 0, 1);
  try {
    const value = answer(request, label);
    parentPort?.postMessage({ value } satisfies Hdf5Reply, request.action === "read" ? buffersOf(value as Stored) : []);
  } catch (thrown) {
    const error = explain(thrown, label);
    parentPort?.postMessage({ fault: error.message, pastLimit: error instanceof LimitError } satisfies Hdf5Reply);
  }
});
