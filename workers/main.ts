// The piscina entry point.
import { createRequire } from "node:module";
import { threadId } from "node:worker_threads";
import {
  clock,
  type Reply,
  type Request,
  type Step,
  type TaskStep,
  type WorkerSetup,
} from "../src/parallel/protocol.js";
import { messageOf } from "../src/support/errors.js";
import { runProgram } from "./run-program.js";
import { type SolveMemory, solveMemory } from "./solve-memory.js";
import { calls } from "./tasks/index.js";
import { Workbench } from "./workbench.js";

const piscina = createRequire(import.meta.url)("piscina") as typeof import("piscina");
const setup = piscina.workerData as WorkerSetup;
const bench = new Workbench(setup.native);

/** The buffers of the typed arrays in a call's result. They are moved, not copied. */
function buffersIn(value: unknown): ArrayBufferLike[] {
  if (ArrayBuffer.isView(value)) return [value.buffer];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

function call({ task, args }: TaskStep, memory: SolveMemory): unknown {
  const began = clock();
  const value = calls[task as keyof typeof calls](memory.resolve(args) as never, bench, memory.notes);
  const reply: Reply = { worker: threadId, pieces: 1, value: { value, seconds: clock() - began } };
  const moved = { [piscina.transferableSymbol]: [...new Set(buffersIn(value))], [piscina.valueSymbol]: reply };
  return piscina.move(moved as never);
}

export default function handle(request: Request): unknown {
  try {
    const memory = solveMemory(request);
    const work = JSON.parse(request.work);
    return request.control ? runProgram(work as Step[], request.control, memory, bench, setup) : call(work, memory);
  } catch (error) {
    const name = error instanceof Error ? error.name : "Error";
    return { worker: threadId, pieces: 0, error: { name, message: messageOf(error) } } satisfies Reply;
  }
}
