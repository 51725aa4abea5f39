import type { Command } from "commander";

/** Commander suggests a flag that is a few letters away. This finds one that was spelt out, cut short or extended. */
export function withSuggestion(message: string, command: Command | undefined): string {
  const given = /^unknown option '--([^'=]+)[^']*'$/.exec(message)?.[1];
  if (given === undefined || command === undefined) return message;
  const letters = (flag: string): string => flag.toLowerCase().replace(/[^a-z]/g, "");
  const word = letters(given);
  const flags = command.options.flatMap(({ long }) => long ?? []);
  const tests = [
    (flag: string) => word.startsWith(flag) || flag.startsWith(word),
    (flag: string) => word.includes(flag) || flag.includes(word),
  ];
  const alike = tests.map((test) => flags.filter((flag) => test(letters(flag)))).find((found) => found.length > 0);
  return word.length < 2 || alike === undefined ? message : `${message}\n(Did you mean ${alike.join(" or ")}?)`;
}
