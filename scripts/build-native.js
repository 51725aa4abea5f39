// Compiles src/kernels/native into prebuilds/. Without a compiler it says so and leaves the portable kernels to serve.
//   --install   keep a binary that loads, and let no failure stop the installation
//   --required  fail without a compiler
//   --sanitize  build with AddressSanitizer and UndefinedBehaviorSanitizer, and with warnings as errors
//   --out PATH  write the binary elsewhere
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";

const root = fileURLToPath(new URL("..", import.meta.url));
const sources = join(root, "src", "kernels", "native");
const { values: options } = parseArgs({
  options: {
    out: { type: "string", default: join(root, "prebuilds", `${process.platform}-${process.arch}`, "kronsolve.node") },
    install: { type: "boolean", default: false },
    required: { type: "boolean", default: false },
    sanitize: { type: "boolean", default: false },
  },
});

const INSTRUCTION_SETS =
  process.arch === "x64"
    ? { baseline: [], avx2: ["-mavx2", "-mfma"], avx512: ["-mavx512f", "-mavx2", "-mfma"] }
    : { baseline: [] };
const FLAGS = [
  ...["-std=gnu11", "-fPIC", "-fvisibility=hidden", "-ffp-contract=fast", "-fno-strict-aliasing", "-Wall", "-Wextra"],
  ...["-include", join(sources, "old-glibc.h")],
  ...(options.sanitize
    ? ["-O0", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-Werror"]
    : ["-O3"]),
  ...(process.env.CFLAGS?.match(/\S+/g) ?? []),
];

async function compile(...words) {
  const { stderr } = await promisify(execFile)(process.env.CC || "cc", [...FLAGS, ...words]);
  process.stderr.write(stderr);
}

async function build(scratch) {
  const objects = Object.entries(INSTRUCTION_SETS).flatMap(([set, flags]) =>
    Object.entries({ double: 8, float: 4 }).flatMap(([real, bytes]) =>
      ["kernels", "fronts"].map(async (unit) => {
        const [source, object] = [join(sources, `${unit}.c`), join(scratch, `${unit}_${set}_${real}.o`)];
        await compile(...flags, `-DREAL_BYTES=${bytes}`, `-DTABLE=${set}_${real}`, "-c", source, "-o", object);
        return object;
      }),
    ),
  );
  // One failure must not leave the other jobs writing into a folder that is being removed.
  await Promise.allSettled(objects);
  const headers = createRequire(import.meta.url)("node-api-headers").include_dir;
  const link = process.platform === "darwin" ? ["-bundle", "-undefined", "dynamic_lookup"] : ["-shared"];
  const built = join(scratch, "kronsolve.node");
  await compile(`-I${headers}`, ...link, join(sources, "addon.c"), ...(await Promise.all(objects)), "-lm", "-o", built);
  renameSync(built, options.out);
}

function upToDate() {
  if (!existsSync(options.out)) return false;
  const inputs = [fileURLToPath(import.meta.url), ...readdirSync(sources).map((name) => join(sources, name))];
  return inputs.every((input) => statSync(input).mtimeMs <= statSync(options.out).mtimeMs);
}

/** Unpacking sets file times at random, and a packed binary may be for another C library. */
function loads() {
  try {
    createRequire(import.meta.url)(options.out);
    return true;
  } catch {
    return false;
  }
}

if (!(options.install ? loads() : upToDate())) {
  let scratch;
  try {
    mkdirSync(dirname(options.out), { recursive: true });
    scratch = mkdtempSync(`${options.out}-`);
    await build(scratch);
  } catch (error) {
    const noCompiler = error.code === "ENOENT";
    if (options.required || !(noCompiler || options.install)) throw error;
    if (!noCompiler) console.error(error.message);
    const cause = noCompiler ? "no C compiler found" : "the native kernels did not compile";
    console.error(`kronsolve: ${cause}, so the slower portable kernels will be used`);
  } finally {
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}
