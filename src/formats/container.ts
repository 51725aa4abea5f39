import { InputError } from "../support/errors.js";
import { requireWithinLimit } from "../support/limits.js";
import type { Stored } from "./stored.js";

/** A named value in a file or folder. Nothing but its header has been read. */
export interface Variable {
  readonly name: string;
  /** How messages name it: "problem/K3.mtx" or "problem.mat: K3". */
  readonly label: string;
  readonly kind: "matrix" | "cell" | "struct" | "other";
  /** For a list of what a file holds: "48 × 2", "1 × 3 cell array" or "text". It reads no more than a header. */
  describe(): string | Promise<string>;
  /** Of a struct, under names such as `sys.A`. */
  fields?(): Promise<Variable[]>;
  /** The bytes that it claims to take within its file, once inflated; 0 for a file of its own. */
  claimedBytes(): number | Promise<number>;
  read(): Promise<Stored>;
}

/** What every format offers: a folder, a MAT-file and an `.npz` archive are all lists of variables. */
export interface Container {
  readonly path: string;
  readonly isFolder?: boolean;
  readonly variables: readonly Variable[];
  close?(): Promise<void> | void;
}

export function describeShape(shape: readonly number[], kind: Variable["kind"] = "matrix"): string {
  return [shape[0] ?? 1, shape[1] ?? 1, ...shape.slice(2)].join(" × ") + (kind === "cell" ? " cell array" : "");
}

/** The one of `candidates`, if any; two that could each be `what` are refused. */
export function atMostOne(candidates: readonly Variable[], what: string): Variable | undefined {
  if (candidates.length < 2) return candidates.at(0);
  throw new InputError(`Both ${candidates[0].label} and ${candidates[1].label} could be ${what}; keep only one`);
}

export function findVariable({ variables }: Container, name: string): Variable | undefined {
  return atMostOne(
    variables.filter((variable) => variable.name === name),
    name,
  );
}

export function missing({ path, isFolder, variables }: Container, name: string, advice = ""): InputError {
  const names = variables.slice(0, 12).map((variable) => variable.name.replace(/[^ -~]/g, "?"));
  const held = names.length === 0 ? "no matrices" : names.join(", ") + (variables.length > names.length ? ", ..." : "");
  const wanted = isFolder ? `${name}.mtx (or .mtx.gz, .npy, .npz)` : `variable ${name}`;
  return new InputError(`${path} has no ${wanted}${advice}; it holds ${held}`);
}

/** Refuses, before any of them is read, variables that together claim too much. */
export async function requireClaimsWithinLimit({ path }: Container, variables: readonly Variable[]): Promise<void> {
  let claimed = 0;
  for (const variable of variables) claimed += await variable.claimedBytes();
  requireWithinLimit("decompressedBytes", claimed, `${path}: the decompressed size in bytes`);
}
