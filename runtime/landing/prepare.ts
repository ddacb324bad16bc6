import { type ChangeRow, ensureChange, isFinished, moveChange } from "../../core/changes/change.js";
import { appendEvent } from "../../core/events/events.js";
import type { RunReason } from "../../core/runs/outcome.js";
import { clip, oneLine } from "../../core/text/words.js";
import type { Folder } from "../../workers/folders/folder.js";
import { GitError } from "../../workers/git/git.js";
import { nameOf, push } from "../../workers/git/target.js";
import type { Slot } from "../../workers/slots.js";
import { moveToTip } from "../../workers/worktrees/catch-up.js";
import { keepApart, saveWork } from "../../workers/worktrees/save.js";
import type { Signature } from "../../workers/worktrees/signature.js";
import type { Worktree } from "../../workers/worktrees/worktree.js";
import type { Workplace } from "../execute/executor.js";
import { removeFolder } from "../folders/remove.js";
import { setUp, setupPlan } from "../folders/set-up.js";
import type { Folders } from "../folders/start.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { shellOf } from "../run/supervise.js";
import { findOnTarget } from "./on-target.js";
import { fetchTip, takeUpOthersWork } from "./remote.js";
import type { Start } from "./route.js";

/** A run, and the worktree of its task. */
export interface Work {
  run: LiveRun;
  worktree: Worktree;
  folders: Folders;
  slot?: Slot;
}

/** Finds out how far a task's work has come, and if it needs its agent, gets its folder ready. */
export function prepare(
  work: Work,
): Promise<Exclude<Start, { kind: "landed" }> | { kind: "landed"; commit: string | null }> {
  const { run, worktree } = work;
  const { change } = run.assignment;

  // What is wrong with a folder that an agent has had is no other task's trouble.
  return failingAs(worktree.findFolder() ? "folder_broken" : "setup_failed", async () => {
    const tip = await targetTip(work);
    const landed = await findOnTarget(run, worktree, tip);
    if (landed) {
      if (isFinished(change)) run.record.note({ summary: change.summary, result: change.result });
      return { kind: "landed", ...landed };
    }

    await takeUpOthersWork(run, worktree, tip);
    if (isFinished(change) && (await isAtHand(work, change))) return { kind: "finished" };

    if (change?.starts_afresh) await setAside(work);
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

export async function targetTip({ run, worktree: { repository, target } }: Work): Promise<string> {
  const tip = await fetchTip(run, repository.git, target);
  if (tip) return tip;
  throw new Setback("setup_failed", `the target branch ${nameOf(target)} no longer exists`);
}

/** Returns how the set-up failed, if it did. */
export async function setUpFor({ run, folders, slot }: Work, folder: Folder): Promise<string | undefined> {
  const shell = await shellOf(run, { cwd: folder.cwd, folder, slot }, "setup.log");
  return setUp(folder, setupPlan(run.supervision, folders), shell);
}

/** For the commits of a change that its own run, or an earlier one, has finished. */
export function signatureOf({ run, worktree }: Work, { run_id, agent }: Partial<ChangeRow> = {}): Signature {
  const { task, assignment, record, supervision } = run;
  return {
    taskId: task.id,
    runId: run_id ?? run.id,
    agent: agent ?? assignment.agent,
    project: worktree.repository.prefix.slice(0, -1),
    subject: supervision.settings.commitMessage.replace(
      /\{(title|id)\}/g,
      (_, name) => (name === "title" && oneLine(task.title.replace(/\p{Cc}/gu, " "), 100)) || task.id,
    ),
    body: clip(record.facts.summary ?? "", 4000).replace(/[^\P{Cc}\n\t]/gu, ""),
  };
}

/** Says in the run's terms how git failed. */
export async function failingAs<Result>(reason: RunReason, step: () => Promise<Result>): Promise<Result> {
  try {
    return await step();
  } catch (error) {
    throw error instanceof GitError ? new Setback(reason, error.message) : error;
  }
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
