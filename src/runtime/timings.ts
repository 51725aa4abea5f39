export const PHASES = [
  "setup",
  "project",
  "apply",
  "precondition",
  "orthonormalise",
  "vectors",
  "trim",
  "dense",
] as const;
export type Phase = (typeof PHASES)[number];

/** Where one solve's time went. */
export class Timings {
  readonly phases = new Map<Phase, { seconds: number; flops: number }>();
  readonly secondsByPieces = new Map<number, number>();
  readonly piecesByWorker = new Map<number, number>();
  /** Seconds in which several workers shared a step. */
  secondsTogether = 0;

  add(phase: Phase, pieces: number, seconds: number, secondsAlone: number, flops: number): void {
    const total = this.phases.get(phase) ?? { seconds: 0, flops: 0 };
    total.seconds += seconds;
    total.flops += flops;
    this.phases.set(phase, total);
    this.secondsByPieces.set(pieces, (this.secondsByPieces.get(pieces) ?? 0) + seconds);
    this.secondsTogether += seconds - secondsAlone;
  }

  credit(worker: number, pieces: number): void {
    if (pieces > 0) this.piecesByWorker.set(worker, (this.piecesByWorker.get(worker) ?? 0) + pieces);
  }
}
