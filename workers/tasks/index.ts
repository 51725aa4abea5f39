import * as blocks from "./blocks.js";
import * as conjugateGradients from "./conjugate-gradients.js";
import * as factorise from "./factorise.js";
import * as grouping from "./grouping.js";
import * as inspection from "./inspection.js";
import * as pencils from "./pencils.js";
import * as reduced from "./reduced.js";
import * as singleColumn from "./single-column.js";
import * as small from "./small-matrices.js";
import * as terms from "./terms.js";

/** What a program's steps can do: `(args, piece, bench) => void`, writing to shared blocks. */
export const tasks = {
  ...blocks,
  ...conjugateGradients,
  ...grouping,
  ...inspection,
  ...pencils,
  ...reduced,
  ...singleColumn,
  ...small,
  ...terms,
};
export type Tasks = typeof tasks;

/** What can be called for a result whose size is not known beforehand: `(args, bench, notes) => result`. */
export const calls = { ...factorise };
export type Calls = typeof calls;
