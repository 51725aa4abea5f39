import type { Equation } from "./equation.js";
import { SIDES } from "./side.js";

/** What the matrices show, in phrases for the user. */
export function describeStructure({ bands, leadingDominates, pencil, left }: Equation): string[] {
  const terms = left.parts.terms - left.parts.firstTerm;
  const strong = pencil.strongTerms === 2 ? "two strong terms" : "many strong terms";
  const sides = SIDES.flatMap((side) => {
    const band = bands[side];
    const shape = band?.width === 0 ? "diagonal" : band?.isLower ? "banded and triangular" : "banded";
    return band ? [`${side === "left" ? "K" : "G"} ${shape}`] : [];
  });
  return [leadingDominates ? "one leading term" : terms === 2 ? "two terms" : strong, ...sides];
}
