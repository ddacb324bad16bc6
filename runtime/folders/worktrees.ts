import { type Caller, SYSTEM } from "../../core/caller.js";
import { isFinished, moveChange, openChangeOf } from "../../core/changes/change.js";
import { lastLanded } from "../../core/changes/landing.js";
import { appendEvent } from "../../core/events/events.js";
import { peekConfig } from "../../core/project/config-file.js";
import { updateRow } from "../../core/store/rows.js";
import { findTaskRow } from "../../core/tasks/read.js";
import { markOpen } from "../../core/tasks/status.js";
import type { TaskStatus } from "../../core/tasks/task.js";
import { MINUTE } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import { ensureHome } from "../../workers/folders/home.js";
import { findRepository } from "../../workers/git/repository.js";
import { nameOf } from "../../workers/git/target.js";
import { saveWork } from "../../workers/worktrees/save.js";
import { takeOverLinkedWorktree, tasksWithLinkedWorktrees } from "../../workers/worktrees/take-over.js";
import { unmergedWork } from "../../workers/worktrees/unmerged.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { removeIdleFolders } from "./idle.js";
import { removeFolder, type Warn } from "./remove.js";

/** How long a task is kept from being picked while its worktree is removed. */
const REMOVAL_HOLD_MS = MINUTE;

/** A task's worktree, and what would be lost with it. */
export interface WorktreeInfo {
  taskId: string;
  /** Null when the task has been deleted. */
  title: string | null;
  status: TaskStatus | null;
  /** Empty when only its branch has the work, as in a copy of the project. */
  path: string;
  branch: string;
  target: string;
  /** The run that is using it. */
  runId: string | null;
  /** Commits that the target does not have. */
  commits: number;
  /** Uncommitted and untracked files. */
  files: string[];
  merged: boolean;
}

export interface Cleaned {
  dryRun: boolean;
  removed: WorktreeInfo[];
  kept: WorktreeInfo[];
  /** The paths of the folders that went besides: idle ones, and those of projects that no longer exist. */
  folders: string[];
}

export interface CleanOptions {
  taskId?: string;
  /** Also remove unmerged work. A worktree that a run is using is still kept. */
  force?: boolean;
  dryRun?: boolean;
  /** Only those of tasks that are done or deleted. */
  onlyFinished?: boolean;
  warn?: Warn;
}

export async function findWorktree(workspace: Workspace, taskId: string): Promise<Worktree | undefined> {
  return (await allWorktrees(workspace)).find((worktree) => worktree.taskId === taskId);
}

export async function listWorktrees(workspace: Workspace): Promise<WorktreeInfo[]> {
  const infos: WorktreeInfo[] = [];
  for (const worktree of await allWorktrees(workspace)) infos.push(await describe(workspace, worktree));
  return infos;
}

export async function cleanWorktrees(
  workspace: Workspace,
  caller: Caller,
  options: CleanOptions,
): Promise<Cleaned> {
  const { taskId, force, dryRun = false, onlyFinished, warn = () => {} } = options;
  const cleaned: Cleaned = { dryRun, removed: [], kept: [], folders: [] };

  for (const worktree of await allWorktrees(workspace)) {
    if (taskId && worktree.taskId !== taskId) continue;
    const task = await workspace.read(caller, (db) => findTaskRow(db, worktree.taskId));
    if (onlyFinished && task && task.status !== "done") continue;

    const release = dryRun ? undefined : await holdTask(workspace, caller, worktree.taskId);
    let wasRemoved = false;
    try {
      const info = await describe(workspace, worktree);
      // The queue lands work in commits of its own, and another host may have finished what was pushed.
      const isSuperseded =
        info.status === "done" && !info.runId && (await isAllHandedOn(workspace, worktree));
      // Finished work that changed nothing still needs its branch to be landed.
      const isAwaited = isFinished(await workspace.read(caller, (db) => openChangeOf(db, worktree.taskId)));
      wasRemoved = !info.runId && (force || (info.merged && !isAwaited) || isSuperseded);
      if (wasRemoved && !dryRun) await removeWorktree(worktree, warn);
      (wasRemoved ? cleaned.removed : cleaned.kept).push(info);
    } finally {
      await release?.(wasRemoved);
    }
  }
  if (!taskId && !onlyFinished)
    cleaned.folders = await removeIdleFolders(workspace.project, { dryRun, force, warn });
  return cleaned;
}

async function removeWorktree(worktree: Worktree, warn: Warn): Promise<void> {
  const { holding } = worktree;
  if (holding) await removeFolder(holding, warn);
  await worktree.forget();
}

async function isAllHandedOn(workspace: Workspace, worktree: Worktree): Promise<boolean> {
  const heads = [
    worktree.note.seen,
    (await workspace.read(SYSTEM, (db) => lastLanded(db, worktree.taskId)))?.head,
  ].filter(Boolean);
  return heads.length > 0 && heads.includes((await saveWork(worktree))?.head);
}

/** Keeps any run from starting in a worktree while it is judged and removed. Returns the way to stop. */
async function holdTask(
  workspace: Workspace,
  caller: Caller,
  id: string,
): Promise<(wasRemoved: boolean) => Promise<void>> {
  const before = await workspace.write(caller, async (db) => {
    const task = await findTaskRow(db, id);
    if (task && !task.run_id) await updateRow(db, "tasks", id, { retry_at: db.now + REMOVAL_HOLD_MS });
    return task;
  });

  return (wasRemoved) =>
    workspace.write(caller, async (db) => {
      const task = await findTaskRow(db, id);
      if (!task || !before || before.run_id) return;
      await updateRow(db, "tasks", id, { retry_at: before.retry_at });
      const change = wasRemoved && (await openChangeOf(db, id));
      // A review that is owed stays owed, whoever does the work again.
      if (change) await moveChange(db, change, change.needs_review ? "draft" : "dropped");
      if (!wasRemoved || task.status !== "review") return;

      const content = "its worktree was removed";
      await markOpen(db, task, "ready", content);
      await appendEvent(db, "task.updated", {
        taskId: id,
        content,
        metadata: { status: { from: "review", to: "ready" } },
      });
    });
}

async function allWorktrees(workspace: Workspace): Promise<Worktree[]> {
  const repository = await findRepository(workspace.project.root);
  if (typeof repository === "string") return [];

  const home = (): string =>
    ensureHome(repository, peekConfig(workspace.project, "worker", "worktree_dir") as string | undefined);
  for (const id of tasksWithLinkedWorktrees(repository)) {
    const task = await workspace.read(SYSTEM, (db) => findTaskRow(db, id));
    if (!task?.run_id) await takeOverLinkedWorktree(repository, id, home);
  }
  return Worktree.all(repository);
}

async function describe(workspace: Workspace, worktree: Worktree): Promise<WorktreeInfo> {
  const { taskId, branch, target } = worktree;
  const task = await workspace.read(SYSTEM, (db) => findTaskRow(db, taskId));
  // One that a run is using may be removed under git's feet.
  const { commits, files } = await unmergedWork(worktree).catch((error: unknown) =>
    task?.run_id ? { commits: 0, files: [] } : Promise.reject(error),
  );
  const { title = null, status = null, run_id: runId = null } = task ?? {};
  return {
    taskId,
    title,
    status,
    path: worktree.holding?.path ?? "",
    branch,
    target: nameOf(target),
    runId,
    commits,
    files,
    merged: commits + files.length === 0,
  };
}
