// Turns the tasks of some factorisations into steps for the pool.
import { BLOCK_PIVOTS, STAGE } from "../kernels/fronts/layout.js";
import { MAX_PIECES } from "../runtime/protocol.js";
import { type FrontTask, wavesOf } from "./schedule.js";

export type FrontPiece = [job: number, task: number, stage: number, block: number, piece: number, pieces: number];

export interface FrontStep {
  readonly pieces: FrontPiece[];
  /** In flops. */
  work: number;
}

interface Schedule {
  readonly tasks: readonly FrontTask[];
  readonly symmetric: boolean;
  readonly parts: number;
}

const PIECE_WORK = 2e6;
const ENOUGH_PIECES = 16;
/** Past this, pieces are more than `ENOUGH_PIECES`, so that a solve can stop promptly. */
const LONG_PIECE_WORK = 3e8;
/** A step is cut here, so that progress is heard of. */
const LONG_STEP_WORK = 8e9;
/** A narrower strip of columns reads too much for its arithmetic. */
const MIN_COLUMNS = 48;
const WORK_PER_ASSEMBLED_ENTRY = 20;

function piecesOf(work: number, lines: number): number {
  const usual = Math.min(ENOUGH_PIECES, work / PIECE_WORK, lines / MIN_COLUMNS);
  const pieces = Math.floor(Math.max(1, usual, work / LONG_PIECE_WORK));
  return pieces > 2 ? pieces - (pieces % 2) : pieces;
}

/** Within a wave, the large fronts go through their stages side by side. Whole tasks fill the wait for first pivots. */
export function stepsOf(schedules: readonly Schedule[]): FrontStep[] {
  const waves: FrontStep[][][] = [];
  for (const [job, { tasks, symmetric, parts }] of schedules.entries()) {
    const weight = (symmetric ? 1 : 2) * parts * parts;
    for (const [wave, members] of wavesOf(tasks).entries()) {
      waves[wave] ??= [];
      const add = (turn: number, task: number, stage: number, block: number, work: number, lines: number): void => {
        waves[wave][turn] ??= [];
        const [steps, pieces] = [waves[wave][turn], lines > 0 ? piecesOf(weight * work, lines) : 1];
        for (let piece = 0; piece < pieces; piece++) {
          const last = steps.at(-1);
          if (!last || last.pieces.length === MAX_PIECES || last.work > LONG_STEP_WORK)
            steps.push({ pieces: [], work: 0 });
          steps[steps.length - 1].pieces.push([job, task, stage, block, piece, pieces]);
          steps[steps.length - 1].work += (weight * work) / pieces;
        }
      };
      for (const at of members) {
        const { split, work, pivots, largestFront: size } = tasks[at];
        if (!split) {
          add(2, at, STAGE.whole, 0, work, 0);
          continue;
        }
        add(0, at, STAGE.open, 0, size, 0);
        add(1, at, STAGE.assemble, 0, WORK_PER_ASSEMBLED_ENTRY * size * size, size);
        for (let block = 0, first = 0; first < pivots; block++, first += BLOCK_PIVOTS) {
          const depth = Math.min(BLOCK_PIVOTS, pivots - first);
          const rest = size - first - depth;
          add(2 + 2 * block, at, STAGE.pivot, block, depth * depth * (rest + depth / 3), 0);
          if (rest > 0) add(3 + 2 * block, at, STAGE.update, block, depth * rest * rest, rest);
        }
      }
    }
  }
  return waves.flat(2);
}
