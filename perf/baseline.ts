import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { PACKAGE_ROOT } from "../src/support/package-info.js";

const SCRIPT = fileURLToPath(new URL("perf/baseline/run.py", PACKAGE_ROOT));

export interface Answer {
  readonly seconds: number;
  readonly rank: number;
  readonly residual: number;
}

/** Runs perf/baseline/run.py. */
export class Baseline {
  private constructor(readonly python: string) {}

  /** Undefined where there is no Python with NumPy and SciPy. */
  static async find(python: string = process.env.PYTHON ?? "python3"): Promise<Baseline | undefined> {
    return promisify(execFile)(python, ["-c", "import numpy, scipy"]).then(
      () => new Baseline(python),
      () => undefined,
    );
  }

  /** OpenBLAS picks its best kernels, unless `coreType` names others. */
  async ask(request: object, blasThreads = 1, coreType?: string): Promise<Answer> {
    const { OPENBLAS_CORETYPE: _type, OPENBLAS_L2_SIZE: _size, ...inherited } = process.env;
    const env = {
      ...inherited,
      OPENBLAS_NUM_THREADS: String(blasThreads),
      ...(coreType && { OPENBLAS_CORETYPE: coreType }),
    };
    const { stdout } = await promisify(execFile)(this.python, ["-B", SCRIPT, JSON.stringify(request)], { env });
    return JSON.parse(stdout);
  }

  /** Whether a solve on `blasThreads` threads ends within `seconds`. */
  beats(request: object, blasThreads: number, seconds: number): Promise<boolean> {
    return this.ask({ ...request, giveUpAfter: seconds }, blasThreads).then(
      () => true,
      (error) => (error.signal === "SIGALRM" ? false : Promise.reject(error)),
    );
  }
}
