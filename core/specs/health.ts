import type { Db } from "../store/store.js";
import { count } from "../text/words.js";
import { listDecisions } from "./decisions.js";
import { listDocs } from "./docs.js";
import { invariantsIn } from "./invariants.js";

/** Whether decisions, docs and tests agree. */
export interface SpecHealth {
  status: "healthy" | "drifting";
  decisions: { pending: number; approvedUnsynced: number };
  docs: { total: number; drifted: number };
  invariants: { active: number; untested: number };
  actionItems: string[];
}

export async function specHealth(db: Db, root: string, mentions: Map<string, string[]>): Promise<SpecHealth> {
  const decisions = await listDecisions(db, {});
  const docs = await listDocs(db, root);
  const invariants = docs.flatMap(invariantsIn);

  const pending = decisions.filter(({ status }) => status === "pending" || status === "edited").length;
  const approvedUnsynced = decisions.filter(
    ({ status, syncedToDoc }) => status === "approved" && !syncedToDoc,
  ).length;
  const drifted = docs.filter(({ drift }) => drift).length;
  const untested = invariants.filter(({ id }) => !mentions.has(id)).length;

  const actionItems = [
    pending && `Review ${count(pending, "pending decision")}: tx decision pending`,
    approvedUnsynced &&
      `Sync ${count(approvedUnsynced, "approved decision")} to docs: tx decision sync ID --doc NAME`,
    drifted && `Look at ${count(drifted, "changed doc")}: tx doc drift`,
    untested && `Test ${count(untested, "invariant")}: tx spec gaps`,
  ].flatMap((item) => item || []);

  return {
    status: actionItems.length > 0 ? "drifting" : "healthy",
    decisions: { pending, approvedUnsynced },
    docs: { total: docs.length, drifted },
    invariants: { active: invariants.length, untested },
    actionItems,
  };
}
