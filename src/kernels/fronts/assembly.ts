// Sets up a front: lists its slots, and sums the matrix's entries and what its children left.
import { type Factoring, FORM, FRONT, frontStride, OUTCOME, RECORD, TASK } from "./layout.js";
import { copyNumbers } from "./numbers.js";

/** A view of a front that has been opened. */
export class Front {
  readonly record: Int32Array;
  readonly slots: Int32Array;
  readonly size: number;
  /** The slots before the boundary, of which the last `pivots` are its own. */
  readonly candidates: number;
  readonly pivots: number;
  readonly start: number;
  /** In reals. */
  readonly stride: number;
  readonly parts: number;
  readonly symmetric: boolean;
  readonly data: Float64Array;

  constructor(job: Factoring, index: number, privateData: Float64Array | undefined) {
    const node = job.tree.fronts.subarray(index * FRONT.fields);
    this.record = job.records.subarray(index * RECORD.fields);
    this.size = this.record[RECORD.size];
    this.slots = job.indices.subarray(this.record[RECORD.slots], this.record[RECORD.slots] + this.size);
    this.candidates = this.size - node[FRONT.boundaryLength];
    this.pivots = node[FRONT.pivots];
    this.start = node[FRONT.start];
    this.stride = job.parts * frontStride(this.size);
    this.parts = job.parts;
    this.symmetric = job.form !== FORM.general;
    this.data = privateData ?? job.workspace.subarray(this.record[RECORD.matrix]);
  }

  place(row: number, column: number): number {
    return row * this.stride + column * this.parts;
  }
}

/** The fronts of one call. Those that no other call reads are kept private. */
export class Assembler {
  nextValue: number;
  nextIndex: number;
  private nextWorkspace: number;
  private readonly privates = new Map<number, Float64Array>();
  private positions: Int32Array | undefined;

  constructor(
    private readonly job: Factoring,
    private readonly task: Int32Array,
    private readonly isWhole: boolean,
  ) {
    this.nextValue = task[TASK.values];
    this.nextIndex = task[TASK.indices];
    this.nextWorkspace = task[TASK.workspace];
  }

  front(index: number): Front {
    return new Front(this.job, index, this.privates.get(index));
  }

  open(index: number): number {
    const { job, task } = this;
    const node = job.tree.fronts.subarray(index * FRONT.fields);
    const slots = this.children(index).flatMap((child) => {
      const { slots, record, candidates } = this.front(child);
      return [...slots.subarray(record[RECORD.eliminated], candidates)];
    });
    for (let at = 0; at < node[FRONT.pivots]; at++) slots.push(node[FRONT.start] + at);
    for (let at = 0; at < node[FRONT.boundaryLength]; at++) slots.push(job.tree.boundaries[node[FRONT.boundary] + at]);
    if (this.nextIndex + slots.length > task[TASK.indices + 1]) return OUTCOME.needsRoom;
    job.indices.set(slots, this.nextIndex);
    job.records.set(
      [slots.length, this.nextIndex, 0, 0, 0, this.nextWorkspace, this.nextValue, 0],
      index * RECORD.fields,
    );
    const reals = 8 * Math.ceil((job.parts * slots.length * frontStride(slots.length)) / 8);
    if (this.isWhole && node[FRONT.parent] < task[TASK.to]) this.privates.set(index, new Float64Array(reals));
    else this.nextWorkspace += reals;
    return this.nextWorkspace > task[TASK.workspace + 1] ? OUTCOME.needsRoom : OUTCOME.done;
  }

  /** Rows `from` to `to`; of a symmetric front, the upper triangle. */
  assemble(index: number, from: number, to: number): void {
    const front = this.front(index);
    this.positions ??= new Int32Array(this.job.order.length);
    const { positions } = this;
    for (let at = 0; at < front.size; at++) positions[front.slots[at]] = at;
    front.data.fill(0, front.place(from, 0), front.place(to, 0));
    this.addOwnEntries(front, positions, from, to);
    for (const childIndex of this.children(index)) {
      const { data, slots, record, size, stride, parts } = this.front(childIndex);
      const done = record[RECORD.eliminated];
      for (let row = done; row < size; row++) {
        if (positions[slots[row]] < from || positions[slots[row]] >= to) continue;
        for (let part = 0; part < parts; part++) {
          const [target, source] = [front.place(positions[slots[row]], 0) + part, row * stride + part];
          for (let at = front.symmetric ? row : done; at < size; at++)
            front.data[target + parts * positions[slots[at]]] += data[source + parts * at];
        }
      }
      this.privates.delete(childIndex);
    }
  }

  private addOwnEntries(front: Front, positions: Int32Array, from: number, to: number): void {
    const { entries, order, parts, tree } = this.job;
    const put = (row: number, column: number, entry: number): void => {
      if (row >= from && row < to)
        copyNumbers(front.data, front.place(row, column), 0, entries, parts * entry, 0, 1, parts);
    };
    for (let step = front.start; step < front.start + front.pivots; step++) {
      for (let at = tree.pointers[order[step]]; at < tree.pointers[order[step] + 1]; at++) {
        const other = tree.steps[tree.indices[at]];
        if (other < step) continue;
        put(positions[step], positions[other], at);
        if (!front.symmetric) put(positions[other], positions[step], tree.indices.length + at);
      }
    }
  }

  /** From the last to the first. */
  private children(index: number): number[] {
    const firstBelow = (front: number): number => this.job.tree.fronts[front * FRONT.fields + FRONT.first];
    const children: number[] = [];
    for (let child = index - 1; child >= firstBelow(index); child = firstBelow(child) - 1) children.push(child);
    return children;
  }
}
