// One solve in a process of its own, so that it starts cold and its peak memory is its own.
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { Profile, SolveOptions, SolveResult } from "../src/index.js";
import type { Size } from "./suite.js";

export interface SolveRequest extends Partial<Size> {
  /** A built-in problem's name, or a folder. */
  readonly problem: string;
  readonly options: SolveOptions & { readonly threads: number };
  /** Whether to compute the exact residual afterwards. */
  readonly exact?: boolean;
  /** Whether a solve that does not converge is a result too. */
  readonly mayStop?: boolean;
  /** Start from a solve to this tolerance, which is not timed. */
  readonly warmFrom?: number;
  /** Time the second solve of a `createSolver` pool, as a server would see it. */
  readonly keptPool?: boolean;
  /** The folder of the build that is to solve it, if not this one. */
  readonly root?: string;
}

export interface Solved {
  readonly seconds: number;
  readonly rank: number;
  readonly preconditioner: string;
  readonly stopReason: string;
  readonly sparseSolver: SolveResult["sparseSolver"];
  readonly residual: number;
  readonly unknowns: number;
  readonly peakMegabytes: number;
  /** 200 MB + 3 × the matrices and their factorisations + 10 × the factors. */
  readonly allowedMegabytes: number;
  readonly profile: Profile;
}

/** `addon` is another binary of the kernels to run on. */
export async function freshSolve(request: SolveRequest, addon = process.env.KRONSOLVE_ADDON): Promise<Solved> {
  const child = fileURLToPath(new URL("solve-child.js", import.meta.url));
  const env = { ...process.env, KRONSOLVE_ADDON: addon };
  return JSON.parse((await promisify(execFile)(process.execPath, [child, JSON.stringify(request)], { env })).stdout);
}
