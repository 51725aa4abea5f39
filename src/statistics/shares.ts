import type { DegreeError } from "./degree-error.js";

/** The `most` variables with the largest shares, largest first. Those that have none are left out. */
export function leadingVariables(shares: ArrayLike<number>, most: number): number[] {
  return Array.from(shares, (_, variable) => variable)
    .filter((variable) => shares[variable] > 0)
    .sort((a, b) => shares[b] - shares[a])
    .slice(0, most);
}

/** The estimate in one line, with the few variables that cause most of it. */
export function describeDegreeError({ degree, relativeError, shares }: DegreeError): string {
  const causes = leadingVariables(shares, 3)
    .filter((variable, place) => place === 0 || shares[variable] >= 0.05)
    .map((variable) => `${variable + 1} (${(100 * shares[variable]).toFixed(0)}%)`);
  const blame = causes.length === 0 ? "" : `, mostly from variable${causes.length > 1 ? "s" : ""} ${causes.join(", ")}`;
  return `about ${relativeError.toExponential(1)} at degree ${degree}${blame}`;
}
