// Preloaded into the command line: the second file that it writes gets a few bytes, and then the disk "hangs".
import files from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";

const { writeFile } = files;
let saves = 0;

files.writeFile = async (file, ...rest) => {
  if (++saves < 2) return writeFile(file, ...rest);
  await writeFile(file, "half of a file");
  process.stderr.write("stalled\n");
  return new Promise(() => setInterval(() => {}, 1000));
};
syncBuiltinESMExports();
