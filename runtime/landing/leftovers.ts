import { SYSTEM } from "../../core/caller.js";
import type { RunRow } from "../../core/runs/run.js";
import { findTaskRow } from "../../core/tasks/read.js";
import type { Workspace } from "../../core/workspace.js";
import { pushWork } from "../../workers/git/share.js";
import { push } from "../../workers/git/target.js";
import { PUSH_TIMEOUT_MS } from "./remote.js";
import { findWorktree } from "./worktrees.js";

/**
 * Does for a dead supervisor's run what its end would have: pushes its work, or if that has landed, deletes
 * its branch on the remote. Work that cannot be pushed stays in its worktree.
 */
export async function attendToRemote(workspace: Workspace, run: RunRow, hasLanded: boolean): Promise<void> {
  const taskId = run.task_id ?? "";
  const isUnsettled = async (): Promise<boolean> =>
    (await workspace.read(SYSTEM, (db) => findTaskRow(db, taskId)))?.run_id === run.id;
  const found = await findWorktree(workspace.project, taskId).catch(() => undefined);
  if (!found?.target.remote || !(await isUnsettled())) return;

  const git = found.repository.git.with({ timeoutMs: PUSH_TIMEOUT_MS });
  if (hasLanded) return void (await push(git, { ...found.target, branch: found.branch }, "", "--no-verify"));
  if (found.isPushed || found.isDisposable || !found.gitDir) return;

  const signature = { taskId, runId: run.id, agent: run.agent, subject: "", body: "" };
  const seen = await pushWork(found.through(git), signature, { isDoubtful: true }).catch(() => undefined);
  if (seen && (await isUnsettled())) found.mark({ seen, isPushed: true });
}
