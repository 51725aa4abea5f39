import ndarray from "ndarray";
import type { Statistics } from "../statistics/summary.js";
import { requireWritableFolder, writeFolderAtomically } from "./io/atomic-folder.js";
import { arrayText } from "./matrix-market/write.js";
import { archiveFormat, requireWritableArchive, writeArchive } from "./output.js";
import { versionNotes } from "./version.js";

const NAMES = ["mean", "variance", "sobolFirst", "sobolTotal"] as const;

export function requireWritableStatistics(path: string): Promise<void> {
  if (archiveFormat(path) !== undefined) return requireWritableArchive(path);
  return requireWritableFolder(
    path,
    NAMES.map((name) => `${name}.mtx`),
  );
}

/** Saves four columns, whole or not at all. NumPy gets them with one dimension, as it would make them itself. */
export function writeStatistics(path: string, statistics: Statistics): Promise<void> {
  const [format, notes] = [archiveFormat(path), versionNotes({})];
  const columns = NAMES.map((name) => {
    const values = statistics[name];
    return [name, ndarray(values, format === "npz" ? [values.length] : [values.length, 1])] as const;
  });
  if (format !== undefined) return writeArchive(path, Object.fromEntries(columns), notes);
  const files = columns.map(([name, column]) => [`${name}.mtx`, () => arrayText(column, notes)] as const);
  return writeFolderAtomically(path, "statistics", new Map(files));
}
