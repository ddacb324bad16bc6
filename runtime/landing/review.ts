import { SYSTEM } from "../../core/caller.js";
import { type ChangeRow, targetOf } from "../../core/changes/change.js";
import { changeInReview } from "../../core/changes/review.js";
import { messageOf, TxError } from "../../core/errors.js";
import type { Workspace } from "../../core/workspace.js";
import type { Span } from "../../workers/git/replay.js";
import { findRepository } from "../../workers/git/repository.js";
import { tipOf } from "../../workers/git/target.js";
import { saveWork, spanOf } from "../../workers/worktrees/save.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { findWorktree } from "../folders/worktrees.js";
import { pushWork } from "./remote.js";

/** What a task's work in review would change, with a person's edits: as a table of files and as a patch. */
export async function reviewedDiff(
  workspace: Workspace,
  taskId: string,
): Promise<{ stat: string; diff: string }> {
  const shown = await withReviewed(workspace, taskId, async ({ repository: { git } }, { base, head }) => {
    const show = (form: string): Promise<string> =>
      git.run(["diff", "--no-color", "--no-ext-diff", form, base, head, "--"]);
    return { stat: await show("--stat"), diff: await show("--patch") };
  });
  return shown ?? { stat: "", diff: "" };
}

/** The tree that an approval would be of. It is pushed, so that any host can land it. */
export function treeToApprove(workspace: Workspace, taskId: string): Promise<string | undefined> {
  return withReviewed(workspace, taskId, async (worktree, { head }) => {
    if (head === worktree.note.saved?.head) await pushWork(worktree, false).catch(() => {});
    return worktree.repository.git.run(["rev-parse", `${head}^{tree}`]);
  });
}

/** Does nothing for work that was done in place, or that is not to be found. */
async function withReviewed<Result>(
  workspace: Workspace,
  taskId: string,
  use: (worktree: Worktree, span: Span) => Promise<Result>,
): Promise<Result | undefined> {
  const change = await workspace.read(SYSTEM, (db) => changeInReview(db, taskId));
  const target = targetOf(change);
  const repository = target && (await findRepository(workspace.project.root));
  if (!target || typeof repository !== "object") return undefined;

  try {
    const worktree = (await findWorktree(workspace, taskId)) ?? new Worktree(repository, taskId, target);
    const span = await findSpan(worktree, change);
    return span && (await use(worktree, span));
  } catch (error) {
    throw new TxError("git_error", messageOf(error), "try on the host where the work was done");
  }
}

async function findSpan(worktree: Worktree, change: ChangeRow): Promise<Span | undefined> {
  const { repository, target, branch } = worktree;
  const { git } = repository;
  const saved = await saveWork(worktree);
  const isHere = !target.remote || !change.head || (saved && (await git.isAncestor(change.head, saved.head)));
  // A person may have committed to its branch.
  const head = await (isHere ? worktree.branchTip() : tipOf(git, { branch, remote: target.remote }));
  if (!head) return undefined;
  if (head === saved?.head) return saved;
  return spanOf(git, head, (await tipOf(git, target)) ?? head, change.base ?? saved?.base);
}
