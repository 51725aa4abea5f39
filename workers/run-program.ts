import { threadId } from "node:worker_threads";
import type { Matrix } from "../src/kernels/kernels.js";
import { partStart } from "../src/parallel/partition.js";
import {
  type Board,
  clock,
  DISMISSED,
  EDITION,
  ENDED,
  FINISHED,
  MAIN_IDLE,
  MOST_PIECES,
  PIECE_BITS,
  PIECES_DONE,
  RUNS,
  SECONDS,
  SECONDS_ALONE,
  SOLE_WORKER,
  type Step,
  TALLIES_PER_STEP,
  type TaskStep,
  TEXT_BYTES,
  TICKET,
  TURN,
  type WorkerSetup,
} from "../src/parallel/protocol.js";
import type { SolveMemory } from "./solve-memory.js";
import { tasks } from "./tasks/index.js";
import type { Workbench } from "./workbench.js";

/** How long a worker stays with one solve while others are running. */
const TURN_SECONDS = 0.001;
const LINGER_MILLISECONDS = 5;

/** One worker's reading of the program on the board. It parses only the steps that it comes to. */
class Reading {
  readonly edition: number;
  private readonly lines: readonly string[];
  private readonly steps: (Step | undefined)[];

  constructor(
    { words, text }: Board,
    private readonly memory: SolveMemory,
  ) {
    this.edition = words[EDITION];
    this.lines = text.toString("latin1", 0, words[TEXT_BYTES]).split("\n");
    this.steps = new Array(this.lines.length);
  }

  /** With its addresses resolved. */
  step(at: number): Step {
    this.steps[at] ??= this.memory.resolve(JSON.parse(this.lines[at])) as Step;
    return this.steps[at];
  }

  /** The ticket for the task that follows step `from`, once jumps are taken. */
  ticketAfter(from: number): number {
    for (let at = from + 1; at < this.steps.length; ) {
      const step = this.step(at);
      if ("task" in step) return (at << PIECE_BITS) | step.pieces;
      const flag = step.unless as Matrix | undefined;
      at = flag && flag.data[flag.offset] !== 0 ? at + 1 : step.jump;
    }
    return FINISHED;
  }
}

/**
 * Claims and does pieces from the board, and returns how many. A worker waits only for pieces that another has
 * already begun, so any number of workers may join or leave at any time.
 */
export function workFrom(board: Board, memory: SolveMemory, bench: Workbench, setup: WorkerSetup): number {
  const { words } = board;
  const activeSolves = new Int32Array(setup.activeSolves);
  const turnEnds = clock() + TURN_SECONDS;
  let program: Reading | undefined;
  let pieces = 0;

  for (let ticket = Atomics.load(words, TICKET); ticket !== DISMISSED; ticket = Atomics.load(words, TICKET)) {
    const crowded = Atomics.load(activeSolves, 0) > 1;
    if (crowded && (ticket === FINISHED || clock() > turnEnds)) break;
    const unclaimed = ticket & MOST_PIECES;
    if (ticket === FINISHED || unclaimed === 0) {
      if (changesSoon(words, ticket, setup.spins)) continue;
      if (Atomics.wait(words, TICKET, ticket, LINGER_MILLISECONDS) === "timed-out" && ticket === FINISHED) break;
    } else if (Atomics.compareExchange(words, TICKET, ticket, ticket - 1) === ticket) {
      // Only now is the board safe to read: the program cannot end while this piece is open.
      if (program?.edition !== words[EDITION]) program = new Reading(board, memory);
      const at = ticket >> PIECE_BITS;
      const { task, pieces: count, args } = program.step(at) as TaskStep;
      if (board.began[0] === 0) board.began[0] = clock();
      tasks[task as keyof typeof tasks](
        args as never,
        { index: claimPiece(board, count, setup.threads), count },
        bench,
      );
      pieces++;
      const other = Atomics.compareExchange(words, SOLE_WORKER, 0, threadId);
      if (other !== 0 && other !== threadId) Atomics.store(words, SOLE_WORKER, -1);
      if (Atomics.add(words, PIECES_DONE, 1) < count - 1) continue;
      const next = program.ticketAfter(at);
      const idle = Atomics.load(words, MAIN_IDLE);
      advance(board, at, next);
      if (next !== FINISHED) continue;
      Atomics.add(words, ENDED, 1);
      Atomics.notify(words, ENDED);
      // Sleeping frees this core for the main thread, which the others, still spinning, do not.
      if (crowded || Atomics.wait(words, MAIN_IDLE, idle, LINGER_MILLISECONDS) === "timed-out") break;
    }
  }
  return pieces;
}

/**
 * Picks one of the pieces that the ticket has promised. Each worker starts from its own place, so that it meets the
 * same rows step after step, and finds them in its cache. Neighbours work towards each other.
 */
function claimPiece({ words, claims }: Board, count: number, threads: number): number {
  if (count === 1) return 0;
  const stamp = words[TURN];
  const seat = threadId % threads;
  const descends = seat % 2 === 1;
  const start = descends ? partStart(count, seat + 1, threads) + count - 1 : partStart(count, seat, threads);
  for (let index = start % count; ; index = (index + (descends ? count - 1 : 1)) % count) {
    if (claims[index] !== stamp && Atomics.exchange(claims, index, stamp) !== stamp) return index;
  }
}

function changesSoon(words: Int32Array, ticket: number, spins: number): boolean {
  for (let spin = 0; spin < spins; spin++) if (Atomics.load(words, TICKET) !== ticket) return true;
  return false;
}

/** Done by whoever finishes a step's last piece. */
function advance({ words, began, tallies }: Board, at: number, next: number): void {
  const now = clock();
  const tally = at * TALLIES_PER_STEP;
  tallies[tally + RUNS]++;
  tallies[tally + SECONDS] += now - began[0];
  if (Atomics.exchange(words, SOLE_WORKER, 0) > 0) tallies[tally + SECONDS_ALONE] += now - began[0];
  began[0] = now;
  words[TURN]++;
  Atomics.store(words, PIECES_DONE, 0);
  // An exchange, so that a dismissal is not overwritten.
  Atomics.compareExchange(words, TICKET, at << PIECE_BITS, next);
  // A step of one piece is best left to this worker, whose cache holds what came before.
  if ((next & MOST_PIECES) > 1) Atomics.notify(words, TICKET);
}
