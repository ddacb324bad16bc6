import { SYSTEM } from "../../core/caller.js";
import type { RunRow } from "../../core/runs/run.js";
import { findTaskRow } from "../../core/tasks/read.js";
import type { Workspace } from "../../core/workspace.js";
import { push } from "../../workers/git/target.js";
import { saveWork } from "../../workers/worktrees/save.js";
import { findWorktree } from "../folders/worktrees.js";
import { PUSH_TIMEOUT_MS, pushWork } from "./remote.js";

/**
 * Does for a dead supervisor's run what its end would have: brings its work back and pushes it, or if that has landed, deletes
 * its branch on the remote. Work that cannot be pushed stays in its worktree.
 */
export async function attendToWork(workspace: Workspace, run: RunRow, hasLanded: boolean): Promise<void> {
  const taskId = run.task_id ?? "";
  const isUnsettled = async (): Promise<boolean> =>
    (await workspace.read(SYSTEM, (db) => findTaskRow(db, taskId)))?.run_id === run.id;
  const found = await findWorktree(workspace, taskId).catch(() => undefined);
  if (!found || !(await isUnsettled())) return;

  const git = found.repository.git.with({ timeoutMs: PUSH_TIMEOUT_MS });
  if (hasLanded && found.target.remote)
    await push(git, { ...found.target, branch: found.branch }, "", "--no-verify");
  const worktree = found.through(git);
  if (!hasLanded)
    await saveWork(worktree)
      .then(() => pushWork(worktree, true))
      .catch(() => {});
}
