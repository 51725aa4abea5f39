import { execFile } from "node:child_process";
import { mkdtemp, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Random } from "../src/support/random.js";
import { repeat } from "./suite.js";

export interface ReadingFigures {
  /** The size of the file. */
  readonly megabytes: number;
  /** From the file to a CSR matrix; start-up and imports are not counted. */
  readonly seconds: number;
  /** The peak resident memory of the whole process, the runtime included. */
  readonly peakMegabytes: number;
  readonly scipySeconds?: number;
  readonly scipyPeakMegabytes?: number;
  readonly "time / SciPy's"?: number;
}

interface Reading {
  readonly seconds: number;
  readonly peakMegabytes: number;
  readonly entries: number;
  readonly sum: number;
}

const REPEATS = 3;
/** A value with its sign half of the time, two blanks and a line end. */
const BYTES_BESIDE_INDICES = 24.5;
const STENCIL = [-1001, -1000, -999, -1, 0, 1, 999, 1000, 1001];

const moduleUrl = (path: string): string => JSON.stringify(new URL(`../src/formats/${path}`, import.meta.url).href);

const OUR_READER = `
const { readMatrixMarket } = await import(${moduleUrl("matrix-market/read.js")});
const { toCsr } = await import(${moduleUrl("stored.js")});
const start = performance.now();
const { values } = toCsr(await readMatrixMarket(process.argv[1]), "the matrix");
const seconds = (performance.now() - start) / 1000;
const peakMegabytes = (await import(${moduleUrl("../study/machine.js")})).peakMemoryBytes() / 1e6;
const sum = values.reduce((total, value) => total + Math.abs(value), 0);
console.log(JSON.stringify({ seconds, peakMegabytes, entries: values.length, sum }));`;

const SCIPY_READER = `
import json, resource, sys, time
import scipy.io, scipy.sparse
start = time.perf_counter()
matrix = scipy.io.mmread(sys.argv[1]).tocsr()
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
if sys.platform == "linux":  # where ru_maxrss starts from the parent's
    peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) * 1.024e-3
print(json.dumps(dict(seconds=seconds, peakMegabytes=peak, entries=matrix.nnz, sum=abs(matrix.data).sum())))`;

/** A nine-point pattern with random values of 17 digits, in about `megabytes`. */
function* matrixText(megabytes: number): Generator<string> {
  const random = new Random(1);
  const sizeFor = (digits: number): number =>
    Math.ceil((megabytes * 1e6) / (BYTES_BESIDE_INDICES + 2 * digits) / STENCIL.length);
  const size = sizeFor(String(sizeFor(5)).length);
  let text = `%%MatrixMarket matrix coordinate real general\n${size} ${size} ${size * STENCIL.length}\n`;
  const width = String(size).length;
  for (let row = 0; row < size; row++) {
    for (const offset of STENCIL) {
      const column = (((row + offset) % size) + size) % size;
      const value = ((random.uniform() - 0.5) * Math.PI).toExponential(16);
      text += `${String(row + 1).padStart(width)} ${String(column + 1).padStart(width)} ${value}\n`;
    }
    if (text.length < 2 ** 16) continue;
    yield text;
    text = "";
  }
  yield text;
}

async function run(program: string, args: readonly string[]): Promise<Reading> {
  return JSON.parse((await promisify(execFile)(program, args)).stdout);
}

function fastestOf(readings: readonly Reading[]): Reading {
  return readings.reduce((best, reading) => (reading.seconds < best.seconds ? reading : best));
}

async function measureFile(path: string, python: string | undefined): Promise<ReadingFigures> {
  const pairs = await repeat(REPEATS, async () => [
    await run(process.execPath, ["--input-type=module", "-e", OUR_READER, path]),
    ...(python === undefined ? [] : [await run(python, ["-c", SCIPY_READER, path])]),
  ]);
  const ours = fastestOf(pairs.map(([first]) => first));
  const megabytes = (await stat(path)).size / 1e6;
  const figures = { megabytes, seconds: ours.seconds, peakMegabytes: ours.peakMegabytes };
  if (python === undefined) return figures;
  const scipy = fastestOf(pairs.map(([, second]) => second));
  if (scipy.entries !== ours.entries || !(Math.abs(scipy.sum - ours.sum) <= 1e-9 * ours.sum)) {
    throw new Error(`SciPy read another matrix from the ${megabytes} MB file`);
  }
  return {
    ...figures,
    scipySeconds: scipy.seconds,
    scipyPeakMegabytes: scipy.peakMegabytes,
    "time / SciPy's": ours.seconds / scipy.seconds,
  };
}

/** Reads a Matrix Market file of each size in fresh processes, and with `scipy.io.mmread` if `python` is given. */
export async function measureReading(options: {
  megabytes: readonly number[];
  python: string | undefined;
}): Promise<ReadingFigures[]> {
  const folder = await mkdtemp(join(tmpdir(), "kronsolve-reading-"));
  try {
    const figures: ReadingFigures[] = [];
    for (const megabytes of options.megabytes) {
      const path = join(folder, "K0.mtx");
      await writeFile(path, matrixText(megabytes));
      figures.push(await measureFile(path, options.python));
    }
    return figures;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
