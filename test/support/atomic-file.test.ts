import { spawnSync } from "node:child_process";
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { requireWritable, writeFileAtomically } from "../../src/support/atomic-file.js";
import { InputError } from "../../src/support/errors.js";
import { scratchFolder } from "./cli.js";

function earlierFile(t) {
  const folder = scratchFolder(t);
  const path = join(folder, "out");
  writeFileSync(path, "earlier", { mode: 0o600 });
  return { folder, path };
}

/** Runs `code` in a new process, with `write(data)` in scope, after the shell command `setup`. */
function inChild(path, setup, code) {
  const module = new URL("../../src/support/atomic-file.js", import.meta.url);
  const script = `import { writeFileAtomically } from "${module}";
    const write = (data) => writeFileAtomically(process.argv[1], data); ${code}`;
  const words = [process.execPath, "--input-type=module", "-e", script, path];
  return spawnSync("sh", ["-c", `${setup}; exec "$@"`, "sh", ...words], { encoding: "utf8" });
}

test("text, bytes and streams of both replace the file, through a link and with its mode kept", async (t) => {
  const { folder, path } = earlierFile(t);
  const link = join(folder, "link");
  symlinkSync(path, link);
  async function* stream() {
    yield* ["é", Buffer.from("4")];
  }
  for (const [i, data] of ["é1", Buffer.from("é2"), ["é", Buffer.from("3")], stream()].entries()) {
    await writeFileAtomically(link, data);
    t.is(readFileSync(path, "utf8"), `é${i + 1}`);
  }
  t.true(lstatSync(link).isSymbolicLink());
  t.is(statSync(path).mode & 0o777, 0o600);
  t.deepEqual(readdirSync(folder).sort(), ["link", "out"]);
});

test("a source that fails leaves the earlier file and nothing else", async (t) => {
  const { folder, path } = earlierFile(t);
  const failure = new Error("no more");
  function* source() {
    yield "half";
    throw failure;
  }
  await t.throwsAsync(writeFileAtomically(path, source()), { is: failure });
  t.is(readFileSync(path, "utf8"), "earlier");
  t.deepEqual(readdirSync(folder), ["out"]);
});

test("a write that runs out of room says so and leaves the earlier file", (t) => {
  const { folder, path } = earlierFile(t);
  // A limit on file size fails a write part of the way through, as a full disk does.
  const { stdout } = inChild(
    path,
    "ulimit -f 8",
    "await write(new Uint8Array(1e6)).catch((e) => console.log(String(e)))",
  );
  t.regex(stdout, /^KronsolveError: Cannot write .*out: it would be larger .* earlier file is unchanged/);
  t.is(readFileSync(path, "utf8"), "earlier");
  t.deepEqual(readdirSync(folder), ["out"]);
});

test("SIGKILL during a write leaves the earlier file", (t) => {
  const { path } = earlierFile(t);
  const code = 'await write((function* () { yield "half"; process.kill(process.pid, "SIGKILL"); })())';
  t.is(inChild(path, "true", code).signal, "SIGKILL");
  t.is(readFileSync(path, "utf8"), "earlier");
});

test("a path that cannot be written is found out beforehand, without a trace", async (t) => {
  const { folder, path } = earlierFile(t);
  await requireWritable(path);
  await requireWritable(join(folder, "new"));
  const cases = [
    [folder, /it is a folder/],
    [join(folder, "missing", "out"), /folder does not exist/],
    [join(path, "out"), /not a folder/],
    ["", /must be a file name/],
  ];
  for (const [bad, message] of cases) {
    await t.throwsAsync(requireWritable(bad), { instanceOf: InputError, message });
    await t.throwsAsync(writeFileAtomically(bad, "x"), { instanceOf: InputError, message });
  }
  t.deepEqual(readdirSync(folder), ["out"]);
});
