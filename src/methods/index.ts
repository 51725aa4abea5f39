import { block } from "./block.js";
import { pgdGs } from "./pgd-gs.js";
import { pgdUpdate } from "./pgd-update.js";
import { rStageP } from "./r-stage-p.js";
import type { MethodFunction } from "./run.js";
import { sRank1 } from "./s-rank-1.js";
import { stageP } from "./stage-p.js";

export const METHOD_FUNCTIONS = {
  block,
  "r-stage-p": rStageP,
  "pgd-gs": pgdGs,
  "pgd-update": pgdUpdate,
  "stage-p": stageP,
  "s-rank-1": sRank1,
} satisfies Record<string, MethodFunction>;
