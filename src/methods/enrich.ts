import { joinColumns } from "../blocks/columns.js";
import { certifiableShare } from "../lowrank/confidence.js";
import { Factors } from "../lowrank/factors.js";
import { tidyPairs } from "../lowrank/rotation.js";
import type { Norms } from "../lowrank/sketch.js";
import type { Run } from "./run.js";

/** Takes the pairs that the equation's structure offers in place of a round, if it offers any. */
export async function enrich(run: Run, { residual, floor }: Norms, exact: boolean): Promise<boolean> {
  const { pairs, settings } = run;
  run.root?.factor[Symbol.dispose]();
  [run.trimmed, run.root] = [false, undefined];
  const { preconditioner } = pairs.equation;
  const { tol, maxRank } = settings;
  const room = Math.min(maxRank, pairs.fullRank) - pairs.rank;
  if (!preconditioner.enrichment || room <= 0) return false;
  const current = pairs.range(0, pairs.rank);
  const certifiable = (overlap: number): number => (exact ? 0.9 : certifiableShare(overlap));
  const proposal = await preconditioner.enrichment.propose(current, { residual, floor, tol, room, certifiable });
  if (!proposal) return false;
  {
    using offered = new Factors(proposal.left, proposal.right);
    const alone = proposal.replaces || pairs.rank === 0;
    pairs.replace(offered.map((block, side) => (alone ? block : joinColumns([current[side], block]))));
  }
  if (!proposal.trimmed) await tidyPairs(pairs, maxRank);
  run.trimmed = proposal.trimmed === true && !exact;
  run.root = proposal.root;
  return true;
}
