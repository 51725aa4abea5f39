// The piscina entry point.
import { threadId, workerData } from "node:worker_threads";
import {
  clock,
  type Reply,
  type Request,
  type TaskStep,
  viewControlBlock,
  type WorkerSetup,
} from "../src/runtime/protocol.js";
import { messageOf } from "../src/support/errors.js";
import { load } from "./on-demand.js";
import { workFrom } from "./run-program.js";
import { type SolveMemory, solveMemory } from "./solve-memory.js";
import { callNamed } from "./tasks.js";
import { ThreadContext } from "./worker-context.js";

/** Moving a result needs all of piscina, which takes longer to load than this many bytes take to copy. */
const MIN_MOVED_BYTES = 2 ** 23;

const setup = workerData as WorkerSetup;
const worker = new ThreadContext(setup.native);

function buffersIn(value: unknown): ArrayBufferLike[] {
  if (ArrayBuffer.isView(value)) return [value.buffer];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

function call({ task, args }: TaskStep, memory: SolveMemory): unknown {
  const began = clock();
  const value = callNamed(task)(memory.resolve(args) as never, worker, memory.cache);
  const reply: Reply = { worker: threadId, pieces: 1, value: { value, seconds: clock() - began } };
  const buffers = [...new Set(buffersIn(value))];
  if (buffers.reduce((sum, { byteLength }) => sum + byteLength, 0) < MIN_MOVED_BYTES) return reply;
  const { move, transferableSymbol, valueSymbol } = load("piscina");
  return move({ [transferableSymbol]: buffers, [valueSymbol]: reply } as never);
}

export default function handle(request: Request): unknown {
  try {
    const [{ work }, memory] = [request, solveMemory(request)];
    if (typeof work === "string") return call(JSON.parse(work), memory);
    return { worker: threadId, pieces: workFrom(viewControlBlock(work), memory, worker, setup) } satisfies Reply;
  } catch (error) {
    const name = error instanceof Error ? error.name : "Error";
    return { worker: threadId, pieces: 0, error: { name, message: messageOf(error) } } satisfies Reply;
  }
}
