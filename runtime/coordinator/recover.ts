import { SYSTEM } from "../../core/caller.js";
import { openChangeOf, targetOf } from "../../core/changes/change.js";
import { realPath } from "../../core/project/locate.js";
import { requestStop } from "../../core/runs/fence.js";
import { earlierRuns } from "../../core/runs/list.js";
import type { Outcome } from "../../core/runs/outcome.js";
import type { RunFacts, RunRow } from "../../core/runs/run.js";
import { settleRuns } from "../../core/runs/settle.js";
import type { Supervisor } from "../../core/swarms/supervisors.js";
import type { Workspace } from "../../core/workspace.js";
import { sizeOf } from "../../transcripts/files.js";
import { Follower } from "../../transcripts/follower.js";
import { Family, GIT_GRACE_MS, gitVariable, outlast, ownerVariable } from "../../workers/processes/family.js";
import { thisHost } from "../../workers/processes/table.js";
import { ledgerOf } from "../execute/conversation.js";
import { tidyWorktrees } from "../landing/destination.js";

/**
 * Ends a run in its supervisor's stead. The order matters: its writes are refused, then its processes are
 * ended, and only then is its task free for another agent.
 */
export async function recoverRun(
  workspace: Workspace,
  run: RunRow,
  supervisor: Supervisor,
  cause: Outcome,
): Promise<void> {
  await workspace.write(SYSTEM, (db) => requestStop(db, run.id, cause));

  let facts: RunFacts = {};
  let landed: RunFacts | undefined;
  if (run.host === thisHost()) {
    await new Family({
      tag: `${ownerVariable(supervisor.id)}=${run.id}`,
      outputs: [],
      leaders: run.pid && run.pid_start ? [{ pid: run.pid, start: run.pid_start }] : [],
      isWatched: false,
    }).end(supervisor.graceMs);
    await outlast(`${gitVariable(supervisor.id)}=${run.id}`, GIT_GRACE_MS);
    facts = await salvage(workspace, run);
    landed = await askGit(workspace, run);
    await (await import("../landing/leftovers.js")).attendToRemote(workspace, run, landed !== undefined);
  }

  const outcome: Outcome = landed ? { reason: "succeeded", message: "landed", hasLanded: true } : cause;
  await workspace.write(SYSTEM, (db) =>
    settleRuns(db, [{ runId: run.id, outcome, facts: { ...facts, ...landed } }], supervisor),
  );
  if (landed) await tidyWorktrees(workspace);
}

/** If the run had begun to land, finds out whether it did, and if so returns what it would have recorded. */
async function askGit(workspace: Workspace, run: RunRow): Promise<RunFacts | undefined> {
  const change = await workspace.read(SYSTEM, (db) => openChangeOf(db, run.task_id ?? ""));
  const target = change && targetOf(change);
  if (change?.state !== "landing" || !target) return undefined;

  const [{ findRepository }, { findRecordedLanding }] = await Promise.all([
    import("../../workers/git/repository.js"),
    import("../landing/on-target.js"),
  ]);
  const repository = await findRepository(workspace.project.root);
  const landed = typeof repository === "object" && (await findRecordedLanding(repository, target, change));
  return landed ? { summary: change.summary, result: change.result, ...landed } : undefined;
}

/** Reads what the supervisor did not live to record: the conversation to resume, and what was spent. */
async function salvage(workspace: Workspace, run: RunRow): Promise<RunFacts> {
  const path = run.transcript_path && realPath(workspace.project, run.transcript_path);
  if (!path || sizeOf(path) === 0 || (run.format !== "claude" && run.format !== "codex")) return {};

  const follower = new Follower(path, run.format, 0);
  await follower.finish();
  const { digest } = follower;

  const earlier = await workspace.read(SYSTEM, (db) => earlierRuns(db, run.task_id ?? ""));
  const before = ledgerOf(
    digest.conversationId,
    earlier.filter(({ seq }) => seq < run.seq),
  );
  const { usage, ledger } = digest.share(before);
  return {
    transcriptBytes: follower.size,
    conversationId: digest.conversationId,
    conversationUsage: ledger,
    usage: { ...usage, costUsd: usage.costUsd ?? run.cost_usd },
  };
}
