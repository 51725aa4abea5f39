import { arrayAt, isAddress, matrixAt, type SlabViews, viewSlab } from "../src/runtime/addresses.js";
import type { Request } from "../src/runtime/protocol.js";

/** What one worker keeps of one solve. */
export class SolveMemory {
  readonly cache = new Map<string, unknown>();
  private readonly slabs: SlabViews[] = [];
  private readonly sharedValues: unknown[] = [];
  private sharedTexts: readonly string[] = [];

  update({ slabs, shared }: Request): void {
    while (this.slabs.length < slabs.length) this.slabs.push(viewSlab(slabs[this.slabs.length]));
    this.sharedTexts = shared;
  }

  /** Turns the addresses in parsed JSON into matrices and typed arrays, in place. */
  resolve(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) {
      if (isAddress(value)) return value.length === 4 ? arrayAt(this.slabs, value) : matrixAt(this.slabs, value);
      for (let at = 0; at < value.length; at++) if (typeof value[at] === "object") value[at] = this.resolve(value[at]);
      return value;
    }
    if ("shared" in value) {
      const at = value.shared as number;
      this.sharedValues[at] ??= this.resolve(JSON.parse(this.sharedTexts[at]));
      return this.sharedValues[at];
    }
    const fields = value as Record<string, unknown>;
    for (const key in fields) if (typeof fields[key] === "object") fields[key] = this.resolve(fields[key]);
    return value;
  }
}

const memories = new Map<number, SolveMemory>();

export function solveMemory(request: Request): SolveMemory {
  for (const solve of memories.keys()) if (!request.liveSolves.includes(solve)) memories.delete(solve);
  const memory = memories.get(request.solve) ?? new SolveMemory();
  memories.set(request.solve, memory);
  memory.update(request);
  return memory;
}
