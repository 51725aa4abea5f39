/** Library options whose names are no ordinary words in the solver's messages. */
const PLAINLY_OPTIONS = /(?<![-\w])(tol|epsilon|maxRank|memoryBudget)(?![-\w])/g;
/** Any other option is known by its place, in "threads must be …" or "resume needs checkpoint". */
const OPTIONS_BY_PLACE = /^[a-z]\w*(?= must be | needs )|(?<=^\w+ needs )\w+/g;

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Rewrites a message of the library so that it names `--max-rank` rather than `maxRank`. */
export function inFlagTerms(message: string): string {
  return message.replace(OPTIONS_BY_PLACE, flagOf).replace(PLAINLY_OPTIONS, flagOf);
}
