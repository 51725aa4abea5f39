/** The base of every error that kronsolve raises on purpose. */
export class KronsolveError extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** A matrix, file or option is wrong; the message names which. The CLI exits with 2. */
export class InputError extends KronsolveError {}

/** The input is past a stated limit or the memory budget; the message says what it would need. */
export class LimitError extends InputError {}

/** A symmetric operator has both positive and negative directions, so it has no energy to minimise. */
export class NotDefiniteError extends InputError {}

/** A worker thread died or failed. The pool replaces it and serves the next solve. */
export class WorkerError extends KronsolveError {}

/** The caller's callback threw; `cause` holds what it threw. */
export class CallbackError extends KronsolveError {}

/** The solver takes no more work: its queue is full or it is closed. */
export class UnavailableError extends KronsolveError {}

/** A method cannot go on. A solve turns it into a `stopReason`. */
export class Breakdown extends KronsolveError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
