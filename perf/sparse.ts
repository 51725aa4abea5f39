// Sparse factorisations beside CHOLMOD, UMFPACK and SciPy's splu. Times include the ordering and the analysis.
import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Workspace } from "../src/blocks/workspace.js";
import { findVariable, missing } from "../src/formats/container.js";
import { withContainer } from "../src/formats/open.js";
import { requireMatrix, toCsr } from "../src/formats/stored.js";
import type { CsrMatrix } from "../src/linalg/csr.js";
import { Engine } from "../src/solver/engine.js";
import { MatrixFamily } from "../src/sparse/matrix-family.js";
import { storeMatrices } from "../src/sparse/stored-matrix.js";
import { PACKAGE_ROOT } from "../src/support/package-info.js";
import { differences, elements, shuffledTetrahedra } from "./sparse-matrices.js";
import { median, type Row, repeat, type Suite } from "./suite.js";

const COLUMNS = 64;
/** Beyond this many entries, SuperLU would take longer than all the rest. */
const MAX_SUPERLU_ENTRIES = 1e7;

type Figures = Record<string, number>;

const baselineFile = (name: string): string => fileURLToPath(new URL(`perf/baseline/${name}`, PACKAGE_ROOT));

async function ask(command: string, words: readonly string[], threads = 1): Promise<Figures> {
  const { OPENBLAS_CORETYPE: _type, OPENBLAS_L2_SIZE: _size, ...inherited } = process.env;
  const env = { ...inherited, OPENBLAS_NUM_THREADS: `${threads}`, OMP_THREAD_LIMIT: "1" };
  return JSON.parse((await promisify(execFile)(command, words, { env })).stdout);
}

async function compilePeer(scratch: string): Promise<string | undefined> {
  const program = join(scratch, "suitesparse");
  const words = ["-O2", baselineFile("suitesparse.c"), "-lcholmod", "-lumfpack", "-o", program];
  try {
    await promisify(execFile)(process.env.CC || "cc", words);
    return program;
  } catch {
    console.log("No compiler with SuiteSparse (libsuitesparse-dev) was found, so CHOLMOD and UMFPACK are left out.");
    return undefined;
  }
}

/** `again` is a second factorisation, which finds the analysis made. */
export function timeFactorisation(engine: Engine, source: CsrMatrix): Promise<Figures> {
  return engine.submit(Number.POSITIVE_INFINITY, {}, async (stream) => {
    const timed = async <T>(work: () => T): Promise<[seconds: number, result: Awaited<T>]> => {
      await stream.flush();
      const start = performance.now();
      const result = await work();
      await stream.flush();
      return [(performance.now() - start) / 1000, result];
    };
    const [matrix] = await storeMatrices(stream, [source], ["The matrix"]);
    const [member, definite] = [{ matrix, scale: 1 }, matrix.symmetric === 1];
    const invert = () => MatrixFamily.invertEach(stream, [member], { definite, regularise: false });
    const [factor, first] = await timed(invert);
    first?.inverses[0][Symbol.dispose]();
    const [again, found] = await timed(invert);
    if (!found) throw new Error("The matrix did not factor");
    const { entries } = await new MatrixFamily(stream, [member], definite).cost();
    const solves: number[] = [];
    for (const columns of [1, COLUMNS]) {
      using b = new Workspace(stream, 1).block(source.rows, columns);
      await b.write(new Float64Array(b.size).fill(1));
      using x = b.copy();
      solves.push(median(await repeat(3, async () => (await timed(() => found.inverses[0].solve(x, b)))[0])));
    }
    return { factor, again, solveOne: solves[0], solve: solves[1], entries, symmetric: matrix.symmetric };
  });
}

function readA(path: string): Promise<CsrMatrix> {
  return withContainer(path, "problem", async (container) => {
    const variable = findVariable(container, "A");
    if (!variable) throw missing(container, "A");
    return toCsr(requireMatrix(await variable.read(), variable.label), variable.label);
  });
}

function casesOf({ quick, stateSpace }: Suite): Record<string, () => CsrMatrix | Promise<CsrMatrix>> {
  return {
    "diffusion-3d": () => elements(quick ? 23 : 39, [0, 0, 0]),
    "convection-3d": () => elements(quick ? 19 : 31, [0.3, 0, 0]),
    "lyapunov-convection": () => differences(200, [0.125, 0.25]),
    "lyapunov-2d": () => differences(300, [0, 0]),
    tetrahedra: () => shuffledTetrahedra(quick ? 20 : 32),
    ...(stateSpace && {
      [basename(stateSpace)]: () => readA(stateSpace),
    }),
  };
}

export async function* factorisations(suite: Suite): AsyncIterable<Row> {
  const { repeats, threads, scratch, baseline } = suite;
  const [program, file] = [await compilePeer(scratch), join(scratch, "matrix.bin")];
  const engine = new Engine({ threads });
  try {
    await timeFactorisation(engine, differences(20, [0, 0]));
    for (const [name, make] of Object.entries(casesOf(suite))) {
      const given = await make();
      const sign = Math.sign(given.values[given.columnIndices.indexOf(0)]);
      const matrix = { ...given, values: given.values.map((value) => sign * value) };
      const { rows, rowPointers, columnIndices, values } = matrix;
      await writeFile(file, [Int32Array.of(rows, values.length), values, rowPointers, columnIndices]);
      const wordsFor = ({ symmetric }: Figures): string[] => [file, symmetric ? "cholmod" : "umfpack", `${COLUMNS}`];
      const runs = await repeat(repeats, async (): Promise<Figures> => {
        const ours = await timeFactorisation(engine, matrix);
        const peers: Figures[] = [];
        if (program) for (const count of new Set([1, threads])) peers.push(await ask(program, wordsFor(ours), count));
        const best = (figure: string): number =>
          program ? Math.min(...peers.map((peer) => peer[figure])) : Number.NaN;
        return { ...ours, peerFactor: best("factor"), peerSolve: best("solve") };
      });
      const middle = (figure: string): number => median(runs.map((run) => run[figure]));
      const [{ entries }, words] = [runs[0], wordsFor(runs[0])];
      const superLu =
        baseline && entries < MAX_SUPERLU_ENTRIES / (runs[0].symmetric + 1)
          ? await ask(baseline.python, ["-B", baselineFile("superlu.py"), file, `${COLUMNS}`]).catch((error) =>
              error.signal === "SIGALRM" ? undefined : Promise.reject(error),
            )
          : undefined;
      yield {
        matrix: name,
        rows,
        peer: words[1].toUpperCase(),
        "factor s": middle("factor"),
        "peer s": middle("peerFactor"),
        "÷ peer": median(runs.map((run) => run.factor / run.peerFactor)),
        "÷ splu": middle("factor") / (superLu?.factor ?? Number.NaN),
        "again s": middle("again"),
        "fill ÷ best": program ? entries / (await ask(program, [...words, "fill"])).entries : Number.NaN,
        "1 column s": middle("solveOne"),
        "64 columns s": middle("solve"),
        "64 ÷ peer": median(runs.map((run) => run.solve / run.peerSolve)),
        "64 ÷ splu": middle("solve") / (superLu?.solve ?? Number.NaN),
      };
    }
  } finally {
    await engine.close();
  }
}
