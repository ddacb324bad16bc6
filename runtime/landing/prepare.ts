import { type ChangeRow, ensureChange, isFinished, moveChange } from "../../core/changes/change.js";
import { appendEvent } from "../../core/events/events.js";
import { GitError } from "../../workers/git/git.js";
import { nameOf, push } from "../../workers/git/target.js";
import { moveToTip } from "../../workers/worktrees/catch-up.js";
import { keepApart, saveWork } from "../../workers/worktrees/save.js";
import type { Workplace } from "../execute/executor.js";
import { removeFolder } from "../folders/remove.js";
import { Setback } from "../run/setback.js";
import { findOnTarget } from "./on-target.js";
import { takeUpOthersWork } from "./remote.js";
import { requireOpen, takeUpPushes } from "./requests/propose.js";
import type { Start } from "./route.js";
import { failingAs, setUpFor, signatureOf, targetTip, type Work } from "./work.js";

/** Finds out how far a task's work has come, and if it needs its agent, gets its folder ready. */
export function prepare(
  work: Work,
): Promise<Exclude<Start, { kind: "landed" | "review" }> | { kind: "landed"; commit: string | null }> {
  const { run, worktree } = work;
  const { change } = run.assignment;

  // What is wrong with a folder that an agent has had is no other task's trouble.
  return failingAs(worktree.findFolder() ? "folder_broken" : "setup_failed", async () => {
    await requireOpen(work);
    const tip = await targetTip(work);
    const landed = await findOnTarget(work, tip);
    if (landed) {
      if (isFinished(change)) run.record.note({ summary: change.summary, result: change.result });
      return { kind: "landed", ...landed };
    }

    await takeUpOthersWork(run, worktree, tip);
    if (isFinished(change) && (await isAtHand(work, change))) return { kind: "finished" };

    await (change?.starts_afresh ? setAside(work) : takeUpPushes(work, tip));
    if (run.assignment.isReview)
      throw new Setback("blocked", "its work is no longer here, and must be done again");
    const { branch, remote = null } = worktree.target;
    await run.write(async (db) =>
      moveChange(db, await ensureChange(db, run.task.id), "draft", {
        target: branch,
        remote,
        starts_afresh: 0,
      }),
    );
    return { kind: "work", place: await prepareFolder(work, tip) };
  });
}

/** Moves the work so far to a branch of its own, and gives up the folder that it was done in. */
async function setAside({ run, worktree }: Work): Promise<void> {
  const { supervision, task } = run;
  const { repository, target, branch } = worktree;
  const saved = await saveWork(worktree);
  if (saved) {
    const kept = await keepApart(worktree, saved.head);
    const complaint =
      target.remote && (await push(repository.git, { ...target, branch: kept }, saved.head, "--no-verify"));
    if (complaint) throw new GitError(complaint);
    await run.write((db) => appendEvent(db, "change.kept", { taskId: task.id, content: kept }));
    supervision.notice(`${task.id} starts afresh; its earlier work is on ${kept}`);
  }

  if (target.remote) await push(repository.git, { ...target, branch }, "", "--no-verify");
  const { holding } = worktree;
  if (holding) await removeFolder(holding, (message) => supervision.notice(message, "warning"));
  await worktree.forget();
}

async function prepareFolder(work: Work, tip: string): Promise<Workplace> {
  const { run, worktree, folders, slot } = work;
  const own = worktree.findFolder();
  const folder = own ?? (await worktree.checkOut(folders.home, tip));
  const isAtTip = !own && worktree.note.head === tip;
  const conflicts = isAtTip ? [] : await moveToTip(worktree, tip, signatureOf(work).subject);
  run.record.note({ cwd: folder.cwd });

  // A set-up that the task's own work has broken is for its agent to mend.
  const setupFailure = await setUpFor(work, folder);
  if (setupFailure && !worktree.note.saved) throw new Setback("setup_failed", setupFailure);
  return {
    cwd: folder.cwd,
    folder,
    slot,
    landing: {
      target: nameOf(worktree.target),
      conflicts,
      setupFailure,
      isConfined: folder.enclosure !== undefined,
    },
  };
}

/** Whether finished work is on this host. If it is not, it has to be done again. */
async function isAtHand({ run, worktree }: Work, { base, head }: ChangeRow): Promise<boolean> {
  const saved = await saveWork(worktree);
  if (head !== null && head === base) return true;
  if (!worktree.target.remote && !run.supervision.workspace.isShared)
    return (
      worktree.findFolder() !== undefined ||
      (saved !== undefined && (await worktree.branchTip()) !== undefined)
    );

  // Where several hosts work, a branch of the task's name may hold only an earlier attempt.
  if (head === null || head === worktree.note.seen)
    return head !== null || worktree.findFolder() !== undefined;
  return saved !== undefined && worktree.repository.git.isAncestor(head, saved.head);
}
