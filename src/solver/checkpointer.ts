import { messageOf } from "../support/errors.js";
import { DEFAULTS } from "./options.js";
import type { Factors, Method, Problem, SolveOptions } from "./types.js";

type Format = typeof import("./checkpoint.js");

/** Saves one solve's best factors at intervals. The format and its hashing load only when they are asked for. */
export class Checkpointer {
  private lastSaved = performance.now();

  private constructor(
    private readonly format: Format,
    private readonly path: string,
    private readonly fingerprint: string,
    private readonly intervalMs: number,
  ) {}

  static async open(
    problem: Problem,
    { checkpoint, checkpointEvery }: SolveOptions,
  ): Promise<Checkpointer | undefined> {
    if (checkpoint === undefined) return undefined;
    const [format, { requireWritable }] = await Promise.all([
      import("./checkpoint.js"),
      import("../support/atomic-file.js"),
    ]);
    await requireWritable(checkpoint);
    const intervalMs = 1000 * (checkpointEvery ?? DEFAULTS.checkpointEvery);
    return new Checkpointer(format, checkpoint, await format.problemFingerprint(problem), intervalMs);
  }

  get due(): boolean {
    return performance.now() - this.lastSaved >= this.intervalMs;
  }

  async load(): Promise<Factors | undefined> {
    return (await this.format.loadCheckpoint(this.path, this.fingerprint))?.factors;
  }

  /** A failed save must not cost the solve, so it is a warning. The earlier checkpoint stays whole. */
  async save(method: Method, factors: Factors): Promise<void> {
    await this.format.saveCheckpoint(this.path, { fingerprint: this.fingerprint, method, factors }).catch((error) => {
      process.emitWarning(`The checkpoint was not saved: ${messageOf(error)}`, "KronsolveWarning");
    });
    this.lastSaved = performance.now();
  }
}
