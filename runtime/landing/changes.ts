import { SYSTEM } from "../../core/caller.js";
import { messageOf, TxError } from "../../core/errors.js";
import { parseSubmission, targetOf } from "../../core/landing/submission.js";
import { findTaskRow } from "../../core/tasks/read.js";
import type { Workspace } from "../../core/workspace.js";
import { findRepository } from "../../workers/git/repository.js";
import { refOf, tipOf } from "../../workers/git/target.js";
import { Worktree } from "../../workers/worktrees/worktree.js";

/** What a task's finished work would change, as a table of files and as a patch. It is fetched if need be. */
export async function submittedChanges(
  workspace: Workspace,
  taskId: string,
): Promise<{ stat: string; diff: string }> {
  const { root } = workspace.project;
  const submission = parseSubmission(
    (await workspace.read(SYSTEM, (db) => findTaskRow(db, taskId)))?.submission,
  );
  const target = submission && targetOf(submission);
  const repository = target && (await findRepository(root));
  if (!target || typeof repository !== "object") return { stat: "", diff: "" };

  const { git } = repository;
  const worktree = new Worktree(repository, taskId, target);
  const { branch } = worktree;
  const remote = submission.pushed === worktree.note.seen ? undefined : target.remote;
  try {
    const head = await (remote ? tipOf(git, { branch, remote }) : worktree.branchTip());
    if (!head) return { stat: "", diff: "" };
    if (remote) await tipOf(git, target);

    const show = (form: string): Promise<string> =>
      git.run(["diff", "--no-color", "--no-ext-diff", form, `${refOf(target)}...${head}`, "--"]);
    return { stat: await show("--stat"), diff: await show("--patch") };
  } catch (error) {
    throw new TxError("git_error", messageOf(error), "try on the host where the work was done");
  }
}
