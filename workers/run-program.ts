import { threadId } from "node:worker_threads";
import { partStart } from "../src/runtime/partition.js";
import {
  COUNTER,
  type ControlBlock,
  clock,
  DISMISSED,
  ENDED,
  FINISHED,
  FLOP_UNIT,
  FLOPS,
  MAIN_IDLE,
  MAX_PIECES,
  PIECE_BITS,
  PIECES_DONE,
  PROGRAM_NUMBER,
  RUNS,
  SECONDS,
  SECONDS_ALONE,
  SOLE_WORKER,
  STEP_FLOPS,
  STEP_STAMP,
  TALLIES_PER_STEP,
  type TaskStep,
  type WorkerSetup,
} from "../src/runtime/protocol.js";
import type { WorkerContext } from "../src/runtime/task.js";
import { ParsedProgram } from "./parsed-program.js";
import type { SolveMemory } from "./solve-memory.js";
import { tasks } from "./tasks.js";

/** How long a worker stays with one solve while others are running. */
const TURN_SECONDS = 0.001;
const LINGER_MILLISECONDS = 5;

/**
 * Claims and does pieces of the posted programs, and returns how many. A worker waits only for pieces that another has
 * already begun, so any number of workers may join or leave at any time.
 */
export function workFrom(
  control: ControlBlock,
  memory: SolveMemory,
  worker: WorkerContext,
  setup: WorkerSetup,
): number {
  const { words } = control;
  const activeSolves = new Int32Array(setup.activeSolves);
  const turnEnds = clock() + TURN_SECONDS;
  let program: ParsedProgram | undefined;
  let pieces = 0;

  for (let counter = Atomics.load(words, COUNTER); counter !== DISMISSED; counter = Atomics.load(words, COUNTER)) {
    const crowded = Atomics.load(activeSolves, 0) > 1;
    if (crowded && (counter === FINISHED || clock() > turnEnds)) break;
    const unclaimed = counter & MAX_PIECES;
    if (counter === FINISHED || unclaimed === 0) {
      if (changesSoon(words, counter, setup.spins)) continue;
      if (Atomics.wait(words, COUNTER, counter, LINGER_MILLISECONDS) === "timed-out" && counter === FINISHED) break;
    } else if (Atomics.compareExchange(words, COUNTER, counter, counter - 1) === counter) {
      // Only now is the control block safe to read: the program cannot end while this piece is open.
      if (program?.number !== words[PROGRAM_NUMBER]) program = new ParsedProgram(control, memory);
      const at = counter >> PIECE_BITS;
      const step = program.step(at) as TaskStep;
      if (control.began[0] === 0) control.began[0] = clock();
      const promised = 1 + (setup.native && !crowded ? promiseMore(words, (step.joined ?? 1) - 1, setup.threads) : 0);
      doPieces(control, step, promised, worker, setup.threads);
      pieces += promised;
      const other = Atomics.compareExchange(words, SOLE_WORKER, 0, threadId);
      if (other !== 0 && other !== threadId) Atomics.store(words, SOLE_WORKER, -1);
      if (Atomics.add(words, PIECES_DONE, promised) + promised < step.pieces) continue;
      const next = program.counterAfter(at);
      const idle = Atomics.load(words, MAIN_IDLE);
      advance(control, at, next);
      if (next !== FINISHED) continue;
      Atomics.add(words, ENDED, 1);
      Atomics.notify(words, ENDED);
      // Sleeping frees this core for the main thread, which the others, still spinning, do not.
      if (crowded || Atomics.wait(words, MAIN_IDLE, idle, LINGER_MILLISECONDS) === "timed-out") break;
    }
  }
  return pieces;
}

/** Takes up to `most` more pieces from the counter. The share shrinks with what is left, so that all finish together. */
function promiseMore(words: Int32Array, most: number, threads: number): number {
  if (most === 0) return 0;
  const counter = Atomics.load(words, COUNTER);
  const more = Math.min(most, Math.floor((counter & MAX_PIECES) / (threads === 1 ? 1 : 2 * threads)));
  return counter >= 0 && Atomics.compareExchange(words, COUNTER, counter, counter - more) === counter ? more : 0;
}

/**
 * Picks and does the pieces that the counter has promised. Each worker starts from its own place, so that it meets the
 * same rows step after step, and finds them in its cache. Neighbours work towards each other.
 */
function doPieces(
  { words, claims }: ControlBlock,
  step: TaskStep,
  promised: number,
  worker: WorkerContext,
  threads: number,
): void {
  const count = step.pieces;
  const stamp = words[STEP_STAMP];
  const slot = threadId % threads;
  const direction = slot % 2 === 1 ? -1 : 1;
  let place = direction < 0 ? partStart(count, slot + 1, threads) - 1 : partStart(count, slot, threads);
  for (let left = promised; left > 0; ) {
    const first = (place + count) % count;
    for (place = first; left > 0 && place >= 0 && place < count && claims[place] !== stamp; place += direction, left--)
      if (Atomics.exchange(claims, place, stamp) === stamp) break;
    if (place === first) {
      place += direction;
      continue;
    }
    const piece = direction > 0 ? { index: first, count, end: place } : { index: place + 1, count, end: first + 1 };
    const flops = tasks[step.task](step.args as never, piece, worker);
    if (typeof flops === "number") Atomics.add(words, STEP_FLOPS, 1 + Math.floor(flops / FLOP_UNIT));
  }
}

function changesSoon(words: Int32Array, counter: number, spins: number): boolean {
  for (let spin = 0; spin < spins; spin++) if (Atomics.load(words, COUNTER) !== counter) return true;
  return false;
}

/** Done by whoever finishes a step's last piece. */
function advance({ words, began, tallies }: ControlBlock, at: number, next: number): void {
  const now = clock();
  const tally = at * TALLIES_PER_STEP;
  tallies[tally + RUNS]++;
  tallies[tally + FLOPS] += FLOP_UNIT * Atomics.exchange(words, STEP_FLOPS, 0);
  tallies[tally + SECONDS] += now - began[0];
  if (Atomics.exchange(words, SOLE_WORKER, 0) > 0) tallies[tally + SECONDS_ALONE] += now - began[0];
  began[0] = now;
  words[STEP_STAMP]++;
  Atomics.store(words, PIECES_DONE, 0);
  // An exchange, so that a dismissal is not overwritten.
  Atomics.compareExchange(words, COUNTER, at << PIECE_BITS, next);
  // A step of one piece is best left to this worker, whose cache holds what came before.
  if ((next & MAX_PIECES) > 1) Atomics.notify(words, COUNTER);
}
