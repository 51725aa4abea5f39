/** Nodes in buckets by degree. Among those of least degree, the one added last leaves first. */
export class DegreeQueue {
  /** Doubly linked lists, in which entry `size + degree` heads a bucket and the entry after the last head ends them all. */
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private readonly size: number;
  private readonly end: number;
  private least = 0;

  constructor(size: number, buckets: number = size + 1) {
    this.size = size;
    this.end = size + buckets;
    this.next = new Int32Array(this.end).fill(this.end);
    this.previous = new Int32Array(this.end + 1);
  }

  clear(): void {
    this.next.fill(this.end, this.size);
  }

  add(node: number, degree: number): void {
    const { next, previous } = this;
    const head = this.size + degree;
    const follower = next[head];
    next[node] = follower;
    previous[follower] = node;
    next[head] = node;
    previous[node] = head;
    if (degree < this.least) this.least = degree;
  }

  remove(node: number): void {
    const { next, previous } = this;
    next[previous[node]] = next[node];
    previous[next[node]] = previous[node];
  }

  /** The queue must not be empty. */
  takeLeast(): number {
    while (this.next[this.size + this.least] === this.end) this.least++;
    const node = this.next[this.size + this.least];
    this.remove(node);
    return node;
  }
}
