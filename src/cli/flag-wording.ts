/** Library options whose names are no ordinary words in the solver's messages. */
const OPTION_NAMES =
  /(?<![-\w])(tol|epsilon|tau|maxRank|updateEvery|basisTol|coupledTol|updateSide|timeLimit|memoryBudget|checkpointEvery)(?![-\w])/g;

/** Rewrites a message of the library so that it names `--max-rank` rather than `maxRank`. */
export function inFlagTerms(message: string): string {
  return message.replace(OPTION_NAMES, (name) => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`);
}
