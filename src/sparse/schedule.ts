// Cuts an assembly tree into tasks, and gives each its memory. All of it follows from the pattern alone.
import { FORM, FRONT, frontStride, PANEL, PANEL_PIVOTS, TASK } from "../kernels/fronts/layout.js";

/** A run of fronts. Sizes count numbers, and hold if no pivot is delayed. */
export interface FrontTask {
  readonly from: number;
  to: number;
  /** A task needs only those of earlier waves. */
  wave: number;
  /** The last wave that reads its fronts. */
  neededUntil: number;
  /** The flops of a Cholesky factorisation that would take as long. */
  work: number;
  /** It is one large front, which the workers share. */
  readonly split: boolean;
  pivots: number;
  largestFront: number;
  /** Of one triangular factor. */
  values: number;
  indices: number;
  workspace: number;
}

/** Enough tasks to balance a pool, each long enough to repay its start, and short enough to stop soon. */
const TASKS = 48;
const MIN_TASK_WORK = 4e6;
const MAX_TASK_WORK = 1.5e8;
const MIN_SPLIT_WORK = 8e6;
const WORK_PER_FRONT = 6000;
const WORK_PER_ENTRY = 12;

function workOf(pivots: number, size: number): number {
  return (size ** 3 - (size - pivots) ** 3) / 3 + WORK_PER_ENTRY * size * size + WORK_PER_FRONT;
}

function addFront(task: FrontTask, pivots: number, size: number): void {
  const whole = Math.floor(pivots / PANEL_PIVOTS);
  const done = whole * PANEL_PIVOTS;
  task.values += done * (size - (done - PANEL_PIVOTS) / 2) + (pivots - done) * (size - done);
  task.indices += size + PANEL.fields * Math.ceil(pivots / PANEL_PIVOTS);
  task.pivots += pivots;
  task.largestFront = Math.max(task.largestFront, size);
}

/** Small subtrees stay whole, and join their siblings and parents while there is room. */
export function scheduleFronts(fronts: Int32Array): FrontTask[] {
  const count = fronts.length / FRONT.fields;
  const field = (front: number, name: number): number => fronts[front * FRONT.fields + name];
  const sizeOf = (front: number): number => field(front, FRONT.pivots) + field(front, FRONT.boundaryLength);
  const before = new Float64Array(count + 1);
  for (let front = 0; front < count; front++)
    before[front + 1] = before[front] + workOf(field(front, FRONT.pivots), sizeOf(front));
  const grain = Math.min(MAX_TASK_WORK, Math.max(MIN_TASK_WORK, before[count] / TASKS));
  const isSmall = (front: number): boolean =>
    front >= 0 && before[front + 1] - before[field(front, FRONT.first)] <= grain;

  const tasks: FrontTask[] = [];
  const taskOf = new Int32Array(count);
  const exported: number[] = [];
  for (let from = 0, root = 0; from < count; from = ++root) {
    while (isSmall(field(root, FRONT.parent))) root = field(root, FRONT.parent);
    const work = before[root + 1] - before[from];
    const split = work > Math.max(grain, MIN_SPLIT_WORK);
    let task = tasks.at(-1);
    const related = from > 0 && [root, field(root, FRONT.parent)].includes(field(from - 1, FRONT.parent));
    if (!task || !related || task.work + work > grain) {
      const sizes = { pivots: 0, largestFront: 0, values: 0, indices: 0, workspace: 0 };
      task = { from, to: from, wave: 0, neededUntil: 0, work: 0, split, ...sizes };
      tasks.push(task);
    }
    task.to = root + 1;
    task.work += work;
    taskOf[root] = tasks.length - 1;
    for (let front = from; front <= root; front++) addFront(task, field(front, FRONT.pivots), sizeOf(front));
    exported.push(root);
  }
  for (const front of exported) {
    const [task, parent] = [tasks[taskOf[front]], field(front, FRONT.parent)];
    if (parent >= task.to || task.split) task.workspace += sizeOf(front) * frontStride(sizeOf(front)) + 8;
    if (parent >= task.to) tasks[taskOf[parent]].wave = Math.max(tasks[taskOf[parent]].wave, task.wave + 1);
  }
  for (const front of exported) {
    const [task, parent] = [tasks[taskOf[front]], field(front, FRONT.parent)];
    task.neededUntil = Math.max(task.neededUntil, tasks[taskOf[parent < 0 ? front : parent]].wave);
  }
  return tasks;
}

/** The places in `tasks` of each wave's. */
export function wavesOf(tasks: readonly FrontTask[]): number[][] {
  const waves: number[][] = [];
  for (const [at, { wave }] of tasks.entries()) {
    waves[wave] ??= [];
    waves[wave].push(at);
  }
  return waves;
}

/** The lengths of a factorisation's lists, and a `TASK` for each task. */
export interface Layout {
  readonly table: number[];
  readonly values: number;
  readonly indices: number;
  readonly workspace: number;
}

/** `room` is the share by which delayed pivots may enlarge the fronts. It has no effect on the result. */
export function layOut(tasks: readonly FrontTask[], parts: number, form: number, room: number): Layout {
  const table: number[] = [];
  const workspaces: number[] = [];
  let [values, indices] = [0, 0];
  for (const task of tasks) {
    const delays = Math.ceil(room * (100 + task.largestFront / 4));
    const border = delays * (task.largestFront + delays + PANEL_PIVOTS);
    const triangles = (form === FORM.general ? 2 : 1) * ((1 + room) * task.values + border);
    const valuesEnd = values + 8 * Math.ceil((parts * (triangles + task.pivots)) / 8);
    const indicesEnd = indices + Math.ceil((1 + room) * task.indices) + PANEL.fields * delays;
    table.push(task.from, task.to, values, valuesEnd, indices, indicesEnd, 0, 0);
    [values, indices] = [valuesEnd, indicesEnd];
    const padding = room > 0 ? 2 * border + 16 * task.largestFront : 0;
    workspaces.push(task.workspace > 0 ? 8 * Math.ceil((parts * ((1 + room) * task.workspace + padding)) / 8) : 0);
  }
  let live: { from: number; to: number; until: number }[] = [];
  let workspace = 0;
  for (const [wave, members] of wavesOf(tasks).entries()) {
    live = live.filter(({ until }) => until >= wave);
    for (const at of members) {
      let [place, from] = [0, 0];
      while (place < live.length && live[place].from - from < workspaces[at]) from = live[place++].to;
      const to = from + workspaces[at];
      if (to > from) live.splice(place, 0, { from, to, until: tasks[at].neededUntil });
      table.splice(at * TASK.fields + TASK.workspace, 2, from, to);
      workspace = Math.max(workspace, to);
    }
  }
  return { table, values, indices, workspace };
}
