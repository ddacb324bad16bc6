import { setTimeout as sleep } from "node:timers/promises";
import { SYSTEM } from "../../core/caller.js";
import { openChangeOf, targetOf } from "../../core/changes/change.js";
import { realPath } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import { requestStop } from "../../core/runs/fence.js";
import { earlierRuns } from "../../core/runs/list.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { getRunRow, type RunFacts, type RunRow } from "../../core/runs/run.js";
import { settleRuns } from "../../core/runs/settle.js";
import type { Supervisor } from "../../core/swarms/supervisors.js";
import type { Workspace } from "../../core/workspace.js";
import { sizeOf } from "../../transcripts/files.js";
import { Follower } from "../../transcripts/follower.js";
import { formatNamed } from "../../workers/drivers/formats.js";
import { Family, GIT_GRACE_MS, gitVariable, outlast, ownerVariable } from "../../workers/processes/family.js";
import { tryLock } from "../../workers/processes/lock.js";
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

  if (run.host !== thisHost()) return settle(workspace, run, supervisor, cause);

  // Were two to recover it at once, the slower would still be in its folder when the task's next run began there.
  for (;;) {
    const lock = tryLock(ensureStateDir(workspace.project, "locks"), run.id);
    if (lock === "suspended") return;
    try {
      if ((await workspace.read(SYSTEM, (db) => getRunRow(db, run.id))).status !== "running") return;
      if (lock !== "running") return await recoverHere(workspace, run, supervisor, cause);
    } finally {
      if (lock !== "running") lock();
    }
    await sleep(20 + Math.random() * 80);
  }
}

async function recoverHere(
  workspace: Workspace,
  run: RunRow,
  supervisor: Supervisor,
  cause: Outcome,
): Promise<void> {
  await new Family({
    tag: `${ownerVariable(supervisor.id)}=${run.id}`,
    outputs: [],
    leaders: run.pid && run.pid_start ? [{ pid: run.pid, start: run.pid_start }] : [],
    isWatched: false,
  }).end(supervisor.graceMs);
  await outlast(`${gitVariable(supervisor.id)}=${run.id}`, GIT_GRACE_MS);
  const facts = await readUnrecorded(workspace, run);
  const landed = await askGit(workspace, run);
  await (await import("../landing/leftovers.js")).attendToWork(workspace, run, landed !== undefined);

  const outcome: Outcome = landed ? { reason: "succeeded", message: "landed", hasLanded: true } : cause;
  await settle(workspace, run, supervisor, outcome, { ...facts, ...landed });
  if (landed) await tidyWorktrees(workspace);
}

async function settle(
  workspace: Workspace,
  { id }: RunRow,
  policy: Supervisor,
  outcome: Outcome,
  facts: RunFacts = {},
): Promise<void> {
  await workspace.write(SYSTEM, (db) => settleRuns(db, [{ runId: id, outcome, facts }], policy));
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
async function readUnrecorded(workspace: Workspace, run: RunRow): Promise<RunFacts> {
  const path = run.transcript_path && realPath(workspace.project, run.transcript_path);
  const format = formatNamed(run.format);
  if (!path || sizeOf(path) === 0 || !format?.hasTurns) return {};

  const follower = new Follower(path, format, 0);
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
