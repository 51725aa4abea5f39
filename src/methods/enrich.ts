import { joinColumns } from "../blocks/columns.js";
import { Factors } from "../lowrank/factors.js";
import { tidyPairs } from "../lowrank/rotation.js";
import type { Run } from "./run.js";

/** Takes the pairs that the equation's structure offers in place of a round, if it offers any. */
export async function enrich({ pairs, settings }: Run, residual: number): Promise<boolean> {
  const { preconditioner } = pairs.equation;
  const { tol, maxRank } = settings;
  const room = Math.min(maxRank, pairs.fullRank) - pairs.rank;
  if (!preconditioner.enrichment || room <= 0) return false;
  const current = pairs.range(0, pairs.rank);
  const proposal = await preconditioner.enrichment.propose(current, { residual, tol, room });
  if (!proposal) return false;
  {
    using offered = new Factors(proposal.left, proposal.right);
    const alone = proposal.replaces || pairs.rank === 0;
    pairs.replace(offered.map((block, side) => (alone ? block : joinColumns([current[side], block]))));
  }
  await tidyPairs(pairs, maxRank);
  return true;
}
