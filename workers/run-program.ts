import { threadId } from "node:worker_threads";
import type { Matrix } from "../src/kernels/kernels.js";
import {
  type Control,
  clock,
  FINISHED,
  MOST_PIECES,
  PIECE_BITS,
  PIECES_DONE,
  type Reply,
  RUNS,
  SECONDS,
  SECONDS_ALONE,
  SOLE_WORKER,
  type Step,
  TALLIES_PER_STEP,
  type TaskStep,
  TICKET,
  viewControl,
  type WorkerSetup,
} from "../src/parallel/protocol.js";
import type { SolveMemory } from "./solve-memory.js";
import { tasks } from "./tasks/index.js";
import type { Workbench } from "./workbench.js";

/** How long a worker stays with one solve while others are running. */
const TURN_SECONDS = 0.001;
const NAP_MILLISECONDS = 2;

/**
 * Claims pieces until the program ends. A worker waits only for pieces that another has already begun, so any number
 * of workers may join or leave at any time.
 */
export function runProgram(
  steps: readonly Step[],
  buffer: SharedArrayBuffer,
  memory: SolveMemory,
  bench: Workbench,
  setup: WorkerSetup,
): Reply {
  const control = viewControl(buffer);
  const { words } = control;
  const activeSolves = new Int32Array(setup.activeSolves);
  const resolved: unknown[] = new Array(steps.length);
  const operandsOf = (at: number): unknown => {
    const step = steps[at];
    resolved[at] ??= memory.resolve("task" in step ? step.args : step.unless);
    return resolved[at];
  };
  const turnEnds = clock() + TURN_SECONDS;
  let pieces = 0;

  for (let ticket = Atomics.load(words, TICKET); ticket >= 0; ticket = Atomics.load(words, TICKET)) {
    const at = ticket >> PIECE_BITS;
    const index = ticket & MOST_PIECES;
    const { task, pieces: count } = steps[at] as TaskStep;
    if (index === count) {
      awaitChange(words, ticket, setup.spins);
    } else if (Atomics.compareExchange(words, TICKET, ticket, ticket + 1) === ticket) {
      if (control.began[0] === 0) control.began[0] = clock();
      tasks[task as keyof typeof tasks](operandsOf(at) as never, { index, count }, bench);
      pieces++;
      const other = Atomics.compareExchange(words, SOLE_WORKER, 0, threadId);
      if (other !== 0 && other !== threadId) Atomics.store(words, SOLE_WORKER, -1);
      if (Atomics.add(words, PIECES_DONE, 1) === count - 1)
        advance(control, at, count, nextTask(steps, at, operandsOf));
    }
    if (Atomics.load(activeSolves, 0) > 1 && clock() > turnEnds) return { worker: threadId, pieces, paused: true };
  }
  return { worker: threadId, pieces };
}

function awaitChange(words: Int32Array, ticket: number, spins: number): void {
  for (let spin = 0; spin < spins; spin++) if (Atomics.load(words, TICKET) !== ticket) return;
  Atomics.wait(words, TICKET, ticket, NAP_MILLISECONDS);
}

/** The ticket for the task that follows step `from`, once jumps are taken. */
function nextTask(steps: readonly Step[], from: number, operandsOf: (at: number) => unknown): number {
  for (let at = from + 1; at < steps.length; ) {
    const step = steps[at];
    if ("task" in step) return at << PIECE_BITS;
    const flag = operandsOf(at) as Matrix | undefined;
    at = flag && flag.data[flag.offset] !== 0 ? at + 1 : step.jump;
  }
  return FINISHED;
}

/** Done by whoever finishes a step's last piece. */
function advance({ words, began, tallies }: Control, at: number, count: number, next: number): void {
  const now = clock();
  const tally = at * TALLIES_PER_STEP;
  tallies[tally + RUNS]++;
  tallies[tally + SECONDS] += now - began[0];
  if (Atomics.exchange(words, SOLE_WORKER, 0) > 0) tallies[tally + SECONDS_ALONE] += now - began[0];
  began[0] = now;
  Atomics.store(words, PIECES_DONE, 0);
  // An exchange, so that a cancellation is not overwritten.
  Atomics.compareExchange(words, TICKET, (at << PIECE_BITS) | count, next);
  Atomics.notify(words, TICKET);
}
