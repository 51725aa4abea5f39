import test from "ava";
import { csrFromDense } from "../../src/linalg/csr.js";
import { denseMatrix } from "../../src/linalg/dense-matrix.js";
import { benchmarkProblem } from "../../src/problems/benchmarks.js";
import { solveReport } from "../../src/report/solve-report.js";
import { solve } from "../../src/solver/solve.js";
import type { SolveResult } from "../../src/solver/types.js";
import { studyReport } from "../../src/study/report.js";
import { rowsIn, SAMPLE } from "../study/cli.js";
import { brightnessAt, browserTest, figureOf } from "./browser.js";

const HOSTILE = `</title></style></svg><script>document.title="x"</script><img src="x" onerror='1'>&amp;`;
const sample = rowsIn(SAMPLE);
const problem = benchmarkProblem("exp1", { level: 3, variables: 3, degree: 2 });
let result: SolveResult;

test.before(async () => {
  result = await solve(problem, { threads: 1, dense: "never" });
});

const centres = (marks) =>
  marks.evaluateAll((all) =>
    all.map((mark) => mark.getBoundingClientRect()).map((box) => [box.x + box.width / 2, box.y + box.height / 2]),
  );
const sectionOf = (page, heading) => page.locator(`section:has(h2:text-is("${heading}"))`);

/** Factors whose mean is `field` and whose variance is its square. */
function resultWithField({ mesh, g }, field) {
  const values = [...mesh.y].flatMap((y) => [...mesh.x].map((x) => field(x, y)));
  const W = denseMatrix(g.length, 1);
  W.data.fill(1, 0, 2);
  return { ...result, rank: 1, V: denseMatrix(values.length, 1, Float64Array.from(values)), W };
}

browserTest("a solve's page shows its settings, figures and phases", async (t, open) => {
  const page = await open(await solveReport({ title: HOSTILE, result, problem, options: { tol: 2.5e-6 } }));
  t.is(await page.title(), HOSTILE);
  t.is(await page.textContent("h1"), HOSTILE);
  const captions = [
    "Convergence",
    "Singular values",
    "Time by phase",
    "What the phases are",
    "Mean",
    "Variance",
    "Sobol indices",
  ];
  t.deepEqual(await page.locator("figcaption").allTextContents(), captions);
  t.is(await figureOf(page, "Singular values").locator("circle").count(), result.rank);
  const bars = (caption) => figureOf(page, caption).locator('[aria-label="bar"] rect').count();
  t.is(await bars("Time by phase"), Object.keys(result.seconds.phases).length);
  t.is(await bars("Sobol indices"), 6);
  const explained = await figureOf(page, "What the phases are").locator("dt").allTextContents();
  t.deepEqual(explained.sort(), Object.keys(result.seconds.phases).sort());
  const fact = (name) => page.textContent(`dt:text-is("${name}") + dd`);
  t.deepEqual([await fact("tolerance"), await fact("preconditioner")], ["2.5e-6", result.preconditioner]);
});

browserTest("without a mesh the fields are drawn by row, beside the degree's error", async (t, open) => {
  const degreeError = { degree: 2, relativeError: 1e-3, shares: Float64Array.of(0.2, 0.79, 0.01) };
  const page = await open(
    await solveReport({ title: "", result, problem: { ...problem, mesh: undefined }, degreeError }),
  );
  t.is(await figureOf(page, "Variance").locator('[aria-label="area"] path').count(), 1);
  t.regex(await figureOf(page, "Degree error").textContent(), /1\.0e-3 at degree 2.*variables 2 \(79%\), 1 \(20%\)\. /);
});

browserTest("a map has x to the right and y upwards", async (t, open) => {
  const page = await open(
    await solveReport({ title: "", problem, result: resultWithField(problem, (x, y) => x + 3 * y) }),
  );
  for (const caption of ["Mean", "Variance"]) {
    const corners = [
      [0, 0.99],
      [0.99, 0.99],
      [0, 0],
      [0.99, 0],
    ];
    const values = await Promise.all(corners.map(([x, y]) => brightnessAt(figureOf(page, caption), x, y)));
    t.true(
      values.every((value, at) => at === 0 || value > values[at - 1]),
      values.join(),
    );
  }
});

browserTest("rank 0 and a zero residual give a page that says so", async (t, open) => {
  const zero = { ...problem, f: new Float64Array(problem.f.length) };
  const empty = await open(
    await solveReport({ title: "zero", problem: zero, result: await solve(zero, { threads: 1 }) }),
  );
  t.regex(await empty.textContent("body"), /residual is zero at rank 0[\s\S]*factors are zero[\s\S]*does not vary/);

  const unchecked = { ...result, relativeResidual: Number.NaN, history: [] };
  const stopped = await open(await solveReport({ title: "stopped", problem, result: unchecked }));
  t.regex(await stopped.textContent("body"), /not measured[\s\S]*before its first check/);

  const scalar = { K: [csrFromDense([[2]])], G: [csrFromDense([[2]])], f: [1], g: [1] };
  const page = await open(
    await solveReport({ title: "one", problem: scalar, result: await solve(scalar, { threads: 1 }) }),
  );
  t.is(await figureOf(page, "Singular values").locator("circle").count(), 1);
  t.is(await figureOf(page, "Mean").count(), 0);
  t.is(await page.textContent('dt:text-is("preconditioner") + dd'), "none (dense path)");
});

test("the page stays small at level 9", async (t) => {
  const nodes = Float64Array.from({ length: 511 }, (_, at) => (at + 1) / 512);
  const fine = { ...problem, mesh: { ...problem.mesh, x: nodes, y: nodes } };
  const field = (x, y) => Math.sin(9 * x) * Math.sin(7 * y);
  t.true((await solveReport({ title: "", problem: fine, result: resultWithField(fine, field) })).length < 300_000);
});

browserTest("a study's page draws the sample's measures", async (t, open) => {
  const page = await open(studyReport(sample));
  t.regex(await sectionOf(page, "Failed runs").textContent(), /convection-diffusion.*symmetric/);
  t.regex(await sectionOf(page, "Energy error against rank").textContent(), /stage-p[\s\S]*truncated SVD/);
  t.is(await sectionOf(page, "Mean final rank").locator("tbody tr").count(), 1);
  const map = figureOf(page, "W: stage-p");
  t.true((await brightnessAt(map, 0, 0)) > (await brightnessAt(map, 0, 0.99)));
});

browserTest("time against residual is on log axes, coloured as its legend says", async (t, open) => {
  const rows = ["block", "pgd-gs", "r-stage-p"].map((method, at) => ({
    ...sample[0],
    method,
    cell: { problem: "exp1", method, repeat: 1 },
    exactResidual: 100 ** -(at + 1),
    seconds: { solve: 10 ** at, phases: {} },
  }));
  const plot = sectionOf(await open(studyReport(rows)), "Time against residual");
  const dots = plot.locator('[aria-label="dot"] > *');
  const [a, b, c] = await centres(dots);
  for (const axis of [0, 1]) t.true(a[axis] - b[axis] > 50 && Math.abs(a[axis] - 2 * b[axis] + c[axis]) < 1);
  const swatches = plot.locator('span[class$="-swatch"]');
  t.deepEqual(await swatches.allTextContents(), ["block", "r-stage-p", "pgd-gs"]);
  const colours = await swatches.locator("svg").evaluateAll((all) => all.map((svg) => svg.getAttribute("fill")));
  const strokes = await dots.evaluateAll((all) => all.map((dot) => dot.getAttribute("stroke")));
  t.deepEqual(strokes, [colours[0], colours[2], colours[1]]);
  t.is(new Set(colours).size, 3);
});

browserTest("names stay text all over a study's page", async (t, open) => {
  const rows = [HOSTILE, "native"].flatMap((backend, at) =>
    sample.map((row) => ({
      ...row,
      threads: at + 1,
      error: HOSTILE,
      cell: { ...row.cell, problem: HOSTILE, backend, threads: at + 1 },
      hardware: { ...row.hardware, cpu: HOSTILE },
    })),
  );
  const page = await open(studyReport(rows));
  t.is(await page.locator("script, img").count(), 0);
  t.is(await page.locator("td").first().textContent(), HOSTILE);
  for (const place of ["figcaption", "svg title", 'span[class$="-swatch"]', "dd"]) {
    t.true(
      (await page.locator(place).allTextContents()).some((text) => text.includes(HOSTILE)),
      place,
    );
  }
  t.is(await sectionOf(page, "Time against threads").count(), 1);
});

browserTest("a study with only failures or zero residuals still has a page", async (t, open) => {
  const failed = await open(studyReport(sample.slice(4)));
  t.deepEqual(await failed.locator("h2").allTextContents(), ["Failed runs", "Runs"]);
  const exact = await open(studyReport([{ ...sample[0], rank: 0, exactResidual: 0 }]));
  t.regex(await exact.textContent("body"), /zero residual/);
});
