import { SYSTEM } from "../../../core/caller.js";
import type { Request } from "../../../core/changes/change.js";
import type { Proposed } from "../../../core/changes/request.js";
import { Git } from "../../../workers/git/git.js";
import { push } from "../../../workers/git/target.js";
import { keepApart, saveWork } from "../../../workers/worktrees/save.js";
import { cleanWorktrees, findWorktree } from "../../folders/worktrees.js";
import type { Supervision } from "../../supervisor/supervision.js";
import { PUSH_TIMEOUT_MS } from "../remote.js";

/** A request may be merged while its agent is at work on the next version, which then has nowhere to go. */
export async function keepLaterWork(
  supervision: Supervision,
  { task_id: taskId }: Proposed,
  request: Request,
): Promise<void> {
  const worktree = await findWorktree(supervision.workspace, taskId);
  const saved = worktree && (await saveWork(worktree));
  if (!saved || saved.head === request.proposed) return;
  const kept = await keepApart(worktree, saved.head);
  supervision.warnOnce(`${taskId} was merged without its latest work, which is on ${kept}`);
}

/** Removes its folder and its branches, here and on the remote. Whatever stays does no harm. */
export async function clearMerged(
  { workspace }: Supervision,
  { task_id: taskId, remote }: Proposed,
  request: Request,
): Promise<void> {
  const { removed } = await cleanWorktrees(workspace, SYSTEM, { taskId, onlyFinished: true, force: true });
  const git = new Git({ cwd: workspace.project.root, timeoutMs: PUSH_TIMEOUT_MS });
  for (const { branch } of removed) await push(git, { branch, remote }, "", "--no-verify");
  // Only if nobody has pushed to it since.
  await push(
    git,
    { branch: request.branch, remote },
    "",
    "--no-verify",
    `--force-with-lease=refs/heads/${request.branch}:${request.head}`,
  );
}
