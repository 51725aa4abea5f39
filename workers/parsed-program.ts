import type { Matrix } from "../src/kernels/kernels.js";
import {
  type ControlBlock,
  FINISHED,
  PIECE_BITS,
  PROGRAM_NUMBER,
  type Step,
  TEXT_BYTES,
} from "../src/runtime/protocol.js";
import type { SolveMemory } from "./solve-memory.js";

/** Every step drives the parser out of the caches, so it is cheaper to parse many at once. */
const STEPS_AT_ONCE = 48;

/** One worker's copy of the posted program. It parses only the stretches that it comes to. */
export class ParsedProgram {
  readonly number: number;
  private readonly lines: readonly string[];
  private readonly stretches: Step[][] = [];

  constructor(
    { words, text }: ControlBlock,
    private readonly memory: SolveMemory,
  ) {
    this.number = words[PROGRAM_NUMBER];
    this.lines = text.toString("latin1", 0, words[TEXT_BYTES]).split("\n");
  }

  /** With its addresses resolved. */
  step(at: number): Step {
    const stretch = Math.floor(at / STEPS_AT_ONCE);
    const first = stretch * STEPS_AT_ONCE;
    this.stretches[stretch] ??= this.memory.resolve(
      JSON.parse(`[${this.lines.slice(first, first + STEPS_AT_ONCE).join()}]`),
    ) as Step[];
    return this.stretches[stretch][at - first];
  }

  /** The counter for the task that follows step `from`, once jumps are taken. */
  counterAfter(from: number): number {
    for (let at = from + 1; at < this.lines.length; ) {
      const step = this.step(at);
      if ("task" in step) return (at << PIECE_BITS) | step.pieces;
      const flag = step.unless as Matrix | undefined;
      at = flag && flag.data[flag.offset] !== 0 ? at + 1 : step.jump;
    }
    return FINISHED;
  }
}
