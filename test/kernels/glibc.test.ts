import { readFileSync } from "node:fs";
import test from "ava";
import { PACKAGE_ROOT } from "../../src/support/package-info.js";

const onGlibc = process.report.getReport().header.glibcVersionRuntime !== undefined;

(onGlibc ? test : test.skip)("the binary asks for no symbol that glibc 2.28 lacks", (t) => {
  // The loader compares these names, which stand in the binary as text, with those that its libraries define.
  const binary = readFileSync(new URL(`prebuilds/linux-${process.arch}/kronsolve.node`, PACKAGE_ROOT), "latin1");
  const versions = [...new Set(binary.match(/GLIBC_[\w.]+/g))];
  t.true(versions.length > 0);
  const later = versions.filter((version) => !(Number(/^GLIBC_2\.(\d+)/.exec(version)?.[1]) <= 28));
  t.deepEqual(later, [], "`objdump -T` names the functions; add them to src/kernels/native/old-glibc.h");
});
