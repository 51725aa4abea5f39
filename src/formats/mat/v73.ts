import { Worker } from "node:worker_threads";
import { InputError, LimitError } from "../../support/errors.js";
import { compiledModule } from "../../support/package-info.js";
import type { Container, Variable } from "../container.js";
import { damaged } from "../io/read-errors.js";
import type { Stored } from "../stored.js";
import type { Listed } from "./v73-arrays.js";

// HDF5 runs in a thread of its own. A damaged file can make it abort or spin, it blocks while it reads, and its
// WebAssembly memory never shrinks; ending the thread deals with all three.

export interface Hdf5Job {
  readonly path: string;
  readonly size: number;
  /** The thread counts its steps here. */
  readonly steps: Int32Array;
}

/** Listing the empty name gives the file's variables. */
export type Hdf5Request = { readonly action: "list" | "measure" | "read"; readonly name: string };
export type Hdf5Reply = { readonly value: unknown } | { readonly fault: string; readonly pastLimit: boolean };

const STALL_SECONDS = 10;

class Hdf5Thread {
  private readonly steps = new Int32Array(new SharedArrayBuffer(4));
  private readonly worker: Worker;
  private readonly ended: Promise<never>;

  constructor(
    private readonly path: string,
    size: number,
  ) {
    const workerData: Hdf5Job = { path, size, steps: this.steps };
    const options = { workerData, execArgv: [], stdout: true, stderr: true };
    this.worker = new Worker(compiledModule("formats/mat/v73-worker.js"), options);
    this.ended = new Promise((_, reject) => {
      this.worker.on("error", reject);
      this.worker.on("exit", () => reject(damaged(path, "the HDF5 library gave up on it")));
    });
    this.ended.catch(() => undefined);
  }

  /** One request at a time. */
  async ask<Value>(request: Hdf5Request): Promise<Value> {
    let watchdog: NodeJS.Timeout | undefined;
    const answer = new Promise<Hdf5Reply>((resolve, reject) => {
      let seen = 0;
      let stalled = 0;
      watchdog = setInterval(() => {
        const steps = Atomics.load(this.steps, 0);
        stalled = steps === seen && steps > 0 ? stalled + 1 : 0;
        seen = steps;
        if (stalled >= STALL_SECONDS) reject(damaged(this.path, "the HDF5 library makes no progress in it"));
      }, 1000);
      this.worker.once("message", resolve).postMessage(request);
    });
    const reply = await Promise.race([answer, this.ended]).finally(() => clearInterval(watchdog));
    if ("fault" in reply) throw new (reply.pastLimit ? LimitError : InputError)(reply.fault);
    return reply.value as Value;
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}

export async function openMat73(path: string, size: number): Promise<Container> {
  const thread = new Hdf5Thread(path, size);
  const list = async (struct: string): Promise<Variable[]> =>
    (await thread.ask<Listed[]>({ action: "list", name: struct })).map(({ name, kind, description }) => ({
      name,
      kind,
      label: `${path}: ${name}`,
      describe: () => description,
      fields: kind === "struct" ? () => list(name) : undefined,
      claimedBytes: () => thread.ask<number>({ action: "measure", name }),
      read: () => thread.ask<Stored>({ action: "read", name }),
    }));
  try {
    return { path, variables: await list(""), close: () => thread.close() };
  } catch (error) {
    await thread.close();
    throw error;
  }
}
