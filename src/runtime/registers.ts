import type { List } from "./addresses.js";

export const REGISTER_COUNT = 2 ** 14;
const LASTING = 16;
const RING = REGISTER_COUNT - LASTING;

/** Shared numbers that steps leave for later steps. Most are handed out in a ring, so that none needs freeing. */
export class Registers {
  /** How many registers of the ring have been handed out or skipped. */
  private taken = 0;
  private lasting = 0;

  constructor(
    readonly list: List<"double">,
    readonly values: Float64Array,
  ) {}

  /** `count` consecutive registers. `serial` tells their age. */
  take(count: number): { first: number; serial: number } {
    const left = RING - (this.taken % RING);
    const serial = this.taken + (count > left ? left : 0);
    this.taken = serial + count;
    return { first: LASTING + (serial % RING), serial };
  }

  /** One that is never handed out again. */
  takeLasting(): number {
    if (this.lasting === LASTING) throw new Error("No lasting register is left");
    return this.lasting++;
  }

  requireFresh(serial: number): void {
    if (this.taken - serial > RING) throw new Error("A scalar was used after its registers were handed out again");
  }
}
