import test from "ava";
import fc from "fast-check";
import { matrixOf } from "../../src/kernels/matrix.js";
import { BAND_ROWS, fillTermLines } from "../../src/operator/term-lines.js";
import { Random } from "../../src/support/random.js";

/** Nonsymmetric terms on one symmetric pattern, as a group and as "term row column value" entries. */
function randomGroup(random, size, firstTerm, count) {
  const links = Array.from({ length: size }, () => new Set());
  if (firstTerm === 0) for (const [row, set] of links.entries()) set.add(row);
  for (let link = 0; link < size / 3; link++) {
    const [row, column] = [0, 1].map(() => Math.floor(size * random.uniform()));
    links[row].add(column);
    links[column].add(row);
  }
  const rows = [...links.keys()].filter((row) => links[row].size > 0);
  const places = rows.flatMap((row) => [...links[row]].sort((a, b) => a - b).map((column) => [row, column]));
  const terms = Array.from({ length: count }, (_, at) => firstTerm + at);
  const entryAt = (term, row, column) => 1e6 * term + 1e3 * row + column;
  const pointers = [0];
  for (const row of rows) pointers.push(pointers.at(-1) + links[row].size);
  const transposed = places.flatMap(([row, column]) => terms.map((term) => entryAt(term, column, row)));
  const group = {
    firstTerm,
    rows: rows.length < size ? Int32Array.from(rows) : undefined,
    pointers: Int32Array.from(pointers),
    indices: Int32Array.from(places, ([, column]) => column),
    values: matrixOf(places.length, count),
    transposedValues: matrixOf(places.length, count, Float64Array.from(transposed)),
  };
  const entries = places.flatMap((place) => terms.map((term) => [term, ...place, entryAt(term, ...place)].join()));
  return { group, entries, height: rows.length * count };
}

function* entriesOf({ pointers }) {
  for (let row = 0; row + 1 < pointers.length; row++)
    for (let entry = pointers[row]; entry < pointers[row + 1]; entry++) yield [row, entry];
}

test("the lines and the merged rows both hold exactly the entries of the terms", (t) => {
  const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 4 * BAND_ROWS }), (seed, size) => {
    const random = new Random(seed);
    const made = [randomGroup(random, size, 0, 2), randomGroup(random, size, 2, 1), randomGroup(random, size, 3, 1)];
    const expected = made.flatMap(({ entries }) => entries).sort();
    const height = made.reduce((sum, part) => sum + part.height, 0);
    const stale = (length) => new Int32Array(length).fill(-7);
    const entries = () => ({ indices: stale(expected.length), values: new Float64Array(expected.length) });
    const room = Math.min(height, 4 * Math.ceil(size / BAND_ROWS));
    const runs = { pointers: stale(room + 1), indices: stale(height), terms: stale(room) };
    const lines = { pointers: stale(height + 1), ...entries() };
    const merged = { pointers: stale(size + 1), terms: entries().indices, lines: entries().indices, ...entries() };
    const groups = made.map(({ group }) => group);
    fillTermLines({ runs, lines, merged }, groups, size);

    const termOf = new Map([...entriesOf(runs)].map(([run, line]) => [line, runs.terms[run]]));
    const byLines = [...entriesOf(lines)].map(([line, entry]) =>
      [termOf.get(line), lines.indices[entry], runs.indices[line], lines.values[entry]].join(),
    );
    t.deepEqual(byLines.sort(), expected);
    const byRows = [...entriesOf(merged)].map(([row, entry]) => {
      const line = merged.lines[entry];
      t.deepEqual([termOf.get(line), runs.indices[line]], [merged.terms[entry], merged.indices[entry]]);
      return [merged.terms[entry], row, merged.indices[entry], merged.values[entry]].join();
    });
    t.deepEqual(byRows.sort(), expected);
  });
  fc.assert(property, { seed: 3, numRuns: 30 });
});
