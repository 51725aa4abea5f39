import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, Option } from "commander";
import { availableThreads } from "../src/runtime/cpu-limit.js";
import { controlSolves, pgdSolves, solves } from "./against-baseline.js";
import { Baseline } from "./baseline.js";
import { compilers } from "./compilers.js";
import { dense } from "./dense.js";
import { gallery, galleryVariants } from "./gallery.js";
import { grid, levelEight, sharedCores, tightening } from "./grid.js";
import { halfStep } from "./half-step.js";
import { denseProducts, kernels } from "./kernels.js";
import { millionNodes, multigrid } from "./multigrid.js";
import { measureReading } from "./reading.js";
import { growth, levelNine, threads, warmStart } from "./scaling.js";
import { server, startUp } from "./service.js";
import { factorisations } from "./sparse.js";
import type { Row, Section, Suite } from "./suite.js";

async function* reading({ quick, baseline }: Suite): AsyncIterable<Row> {
  for (const row of await measureReading({ megabytes: quick ? [2, 20] : [20, 200], python: baseline?.python }))
    yield { ...row } as Row;
}

/** `server` is first, while this process is still small, as it watches resident memory. */
const SECTIONS: Record<string, Section> = {
  server,
  "start-up": startUp,
  kernels,
  products: denseProducts,
  factorisations,
  multigrid,
  dense,
  "half-step": halfStep,
  solves,
  grid,
  "level-8": levelEight,
  tightening,
  "shared-cores": sharedCores,
  pgd: pgdSolves,
  control: controlSolves,
  gallery,
  variants: galleryVariants,
  threads,
  growth,
  "warm-start": warmStart,
  reading,
  compilers,
  "level-9": levelNine,
  "million-nodes": millionNodes,
};
const ONLY_WHEN_NAMED = ["compilers", "level-9", "million-nodes"];

function show(value: string | number | undefined): string {
  if (typeof value !== "number") return value ?? "";
  if (Number.isNaN(value)) return "";
  if (Number.isInteger(value) || Math.abs(value) >= 100) return value.toFixed(0);
  return Math.abs(value) < 1e-3 ? value.toExponential(2) : value.toPrecision(3);
}

function table(rows: readonly Row[]): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, columns.map(() => "---"), ...rows.map((row) => columns.map((column) => show(row[column])))];
  const widths = columns.map((_, at) => Math.max(...lines.map((line) => line[at].length)));
  return lines.map((line) => `| ${line.map((cell, at) => cell.padEnd(widths[at])).join(" | ")} |`).join("\n");
}

const options = new Command("npm run perf --")
  .option("--quick", "smaller problems and single runs: about two minutes")
  .addOption(
    new Option("--only <sections...>", `run these sections; ${ONLY_WHEN_NAMED.join(", ")} run only when named`).choices(
      Object.keys(SECTIONS),
    ),
  )
  .option("--rail <file>", "also solve the steel rail model in this MAT-file")
  .option("--state-space <file>", "also factor the matrix A of this MAT-file")
  .option("--against <folder>", "pair grid and level-8 with the built package in this folder")
  .option("--repeats <count>", "runs of each timed case", Number)
  .option("--out <file>", "where the JSON goes", "perf-results.json")
  .parse()
  .opts<{
    quick?: boolean;
    only?: string[];
    rail?: string;
    stateSpace?: string;
    against?: string;
    repeats?: number;
    out: string;
  }>();

const quick = options.quick ?? false;
const suite: Suite = {
  quick,
  repeats: options.repeats ?? (quick ? 1 : 3),
  threads: availableThreads(),
  size: quick ? { level: 6, variables: 14, degree: 4 } : { level: 6, variables: 20, degree: 4 },
  baseline: await Baseline.find(),
  rail: options.rail,
  stateSpace: options.stateSpace,
  against: options.against && resolve(options.against),
  scratch: await mkdtemp(join(tmpdir(), "kronsolve-perf-")),
};
const machine = { processor: cpus()[0]?.model, threads: suite.threads, node: process.version };
const sections: Record<string, Row[]> = {};
console.log(`${machine.processor}, ${machine.threads} threads, Node ${machine.node}`);
if (!suite.baseline) console.log("No Python with NumPy and SciPy was found, so the baseline is left out.");
try {
  for (const name of options.only ?? Object.keys(SECTIONS).filter((section) => !ONLY_WHEN_NAMED.includes(section))) {
    sections[name] = [];
    for await (const row of SECTIONS[name](suite)) {
      sections[name].push(row);
      await writeFile(
        options.out,
        `${JSON.stringify({ version: 1, machine, quick, size: suite.size, sections }, undefined, 2)}\n`,
      );
    }
    console.log(`\n${name}\n${sections[name].length > 0 ? table(sections[name]) : "(left out)"}`);
  }
} finally {
  await rm(suite.scratch, { recursive: true, force: true });
}
