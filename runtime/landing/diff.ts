import { SYSTEM } from "../../core/caller.js";
import { type ChangeRow, type ChangeState, openChangeOf, targetOf } from "../../core/changes/change.js";
import { ConflictError, messageOf, TxError } from "../../core/errors.js";
import { earlierRuns } from "../../core/runs/list.js";
import { getTaskRow } from "../../core/tasks/read.js";
import type { TaskRow } from "../../core/tasks/task.js";
import { txCommand } from "../../core/text/commands.js";
import type { Workspace } from "../../core/workspace.js";
import { type Git, GitError } from "../../workers/git/git.js";
import type { Span } from "../../workers/git/replay.js";
import { findRepository, type Repository } from "../../workers/git/repository.js";
import { nameOf, tipOf } from "../../workers/git/target.js";
import { glimpse, saveWork, spanOf } from "../../workers/worktrees/save.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { findWorktree } from "../folders/worktrees.js";
import { findLanding } from "./landed.js";
import { pushWork } from "./remote.js";

const MAX_DIFF = 8 * 1024 * 1024;

/** A task's work, whether or not it has landed. */
export interface Diff {
  taskId: string;
  title: string;
  state: ChangeState;
  /** The work is the difference between these. While an agent is at it, `head` is a tree in its folder. */
  base: string;
  head: string;
  /** A table of the files changed. */
  stat: string;
  diff: string;
  /** The patch was over 8 MB, and this is its start. */
  isCut: boolean;
}

interface Found {
  git: Git;
  spans: Span[];
}

/** The work that has yet to land, with a person's edits, or else what landed last. Nothing, if there is none. */
export function findDiff(workspace: Workspace, taskId: string): Promise<Diff | undefined> {
  return withWork(workspace, taskId, async (repository, task, change) => {
    const open = change && (await findOpenWork(workspace, repository, task, change));
    const landed = !open && change?.state !== "review" && (await findLanding(workspace, repository, task));
    const { git, spans } = open ?? { git: repository.git, spans: landed ? landed.spans : [] };
    if (landed && spans.length === 0) throw noLongerOn(taskId, nameOf(landed.target));
    const [newest, oldest] = [spans[0], spans.at(-1)];
    if (!newest || !oldest) return undefined;

    const show = async (form: string): Promise<string> => {
      const parts: string[] = [];
      let room = MAX_DIFF;
      for (const { base, head } of spans.toReversed()) {
        if (room < 0) break;
        const args = ["diff", "--no-color", "--no-ext-diff", "--no-relative", form, base, head, "--"];
        const part = await git.with({ maxOutput: room }).run(args);
        parts.push(part);
        room -= part.length;
      }
      return parts.join("\n");
    };
    const [stat, diff] = [await show("--stat"), await show("--patch")];
    const state = open && change ? change.state : "landed";
    const range = { base: oldest.base, head: newest.head };
    return {
      taskId,
      title: task.title,
      state,
      ...range,
      stat: stat.slice(0, MAX_DIFF),
      diff: diff.slice(0, MAX_DIFF),
      isCut: diff.length > MAX_DIFF,
    };
  });
}

/** The tree that an approval would be of. It is pushed, so that any host can land it. */
export function treeToApprove(workspace: Workspace, taskId: string): Promise<string | undefined> {
  return withWork(workspace, taskId, async (repository, task, change) => {
    const head = change && (await findOpenWork(workspace, repository, task, change))?.spans[0]?.head;
    const worktree = await findWorktree(workspace, taskId);
    if (worktree && head === worktree.note.saved?.head) await pushWork(worktree, false).catch(() => {});
    return head && repository.git.treeOf(head);
  });
}

/** Says why a task has no work to show or to revert, and what would fit. */
export async function whyNoWork(workspace: Workspace, taskId: string): Promise<TxError> {
  const [task, [last]] = await workspace.read(
    SYSTEM,
    async (db) => [await getTaskRow(db, taskId), await earlierRuns(db, taskId, 1)] as const,
  );
  const because = (why: string, command: string, purpose: string): TxError =>
    new ConflictError(`${taskId} ${why}`, `\`${txCommand(command, [taskId])}\` ${purpose}`);

  if (task.run_id)
    return because(
      "is running, and has changed nothing in a folder of its own",
      "run peek",
      "shows what it is doing",
    );
  if (!last && task.status === "done")
    return because("was completed without a run, so tx knows of no work", "history", "says by whom");
  if (!last) return because("has not run yet", "why", "says what it waits for");
  if (last.cwd === null || last.cwd === workspace.project.root)
    return because(
      "has had no folder of its own, so tx has no record of its files",
      "trace show",
      "shows its last run",
    );
  return because("has changed no file", "trace show", "shows its last run");
}

export function noLongerOn(taskId: string, target: string): TxError {
  return new ConflictError(
    `the commits of ${taskId} are no longer on ${target}`,
    `\`${txCommand("reset", [taskId])}\` has it done again`,
  );
}

async function withWork<Result>(
  workspace: Workspace,
  taskId: string,
  use: (repository: Repository, task: TaskRow, change?: ChangeRow) => Promise<Result>,
): Promise<Result | undefined> {
  const [task, change] = await workspace.read(
    SYSTEM,
    async (db) => [await getTaskRow(db, taskId), await openChangeOf(db, taskId)] as const,
  );
  const repository = await findRepository(workspace.project.root);
  if (typeof repository === "string") return undefined;

  return use(repository, task, change).catch((error: unknown) => {
    if (!(error instanceof GitError)) throw error;
    throw new TxError("git_error", messageOf(error), "try on the host where the work was done");
  });
}

async function findOpenWork(
  workspace: Workspace,
  repository: Repository,
  task: TaskRow,
  change: ChangeRow,
): Promise<Found | undefined> {
  const target = targetOf(change);
  if (!target) return undefined;
  const worktree = (await findWorktree(workspace, task.id)) ?? new Worktree(repository, task.id, target);
  const { git } = repository;

  // What a run holds is only looked at, since saving it is that run's job.
  const folder = task.run_id && change.state === "draft" ? worktree.findFolder() : undefined;
  if (folder) return { git: folder.git, spans: [await glimpse(worktree, folder)] };
  const saved = task.run_id ? worktree.note.saved : await saveWork(worktree);

  const isHere =
    !target.remote || (saved && (!change.head || (await git.isAncestor(change.head, saved.head))));
  // A person may have committed to its branch.
  const head = await (isHere ? worktree.branchTip() : tipOf(git, { ...target, branch: worktree.branch }));
  if (!head) return undefined;
  if (head === saved?.head) return { git, spans: [saved] };
  return {
    git,
    spans: [await spanOf(git, head, (await tipOf(git, target)) ?? head, change.base ?? saved?.base)],
  };
}
