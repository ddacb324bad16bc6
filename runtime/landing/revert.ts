import type { Caller } from "../../core/caller.js";
import { openChangeOf } from "../../core/changes/change.js";
import { addRevert, refuseReverted } from "../../core/changes/revert.js";
import { ConflictError, messageOf, TxError } from "../../core/errors.js";
import { newId } from "../../core/ids.js";
import { getTaskRow, selectTasks } from "../../core/tasks/read.js";
import type { TaskRow } from "../../core/tasks/task.js";
import { txCommand } from "../../core/text/commands.js";
import { some } from "../../core/text/words.js";
import type { Workspace } from "../../core/workspace.js";
import { changedPaths } from "../../workers/git/diff.js";
import { GitError } from "../../workers/git/git.js";
import { findRepository, type Repository } from "../../workers/git/repository.js";
import { revertSpans } from "../../workers/git/revert.js";
import { nameOf } from "../../workers/git/target.js";
import { tasksThatChanged, unfinishedMessage } from "../../workers/worktrees/signature.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { noLongerOn, whyNoWork } from "./diff.js";
import { findLanding, type Landing } from "./landed.js";
import { pushWork } from "./remote.js";

/** A done task that came after another: it waited for it, or changed one of its files later. */
export interface Builder {
  id: string;
  title: string;
}

/** Adds a task whose finished work takes out another's. If that conflicts with the target, nothing is changed. */
export async function submitRevert(
  workspace: Workspace,
  caller: Caller,
  taskId: string,
): Promise<{ revertId: string; builtOn: Builder[] }> {
  const [task, open] = await workspace.read(caller, async (db) => {
    await refuseReverted(db, taskId);
    return [await getTaskRow(db, taskId), await openChangeOf(db, taskId)] as const;
  });
  const repository = await findRepository(workspace.project.root);
  const landing = typeof repository === "object" && (await findLanding(workspace, repository, task));
  if (!landing && open?.target)
    throw new ConflictError(
      `the work of ${taskId} has not landed, so there is nothing to revert`,
      `\`${txCommand("cancel", [taskId])}\` keeps it from landing`,
    );
  if (!landing) throw await whyNoWork(workspace, taskId);
  if (landing.spans.length === 0) throw noLongerOn(taskId, nameOf(landing.target));

  return submit(workspace, caller, repository, task, landing).catch((error: unknown) => {
    throw error instanceof GitError
      ? new TxError("git_error", messageOf(error), "nothing was changed")
      : error;
  });
}

async function submit(
  workspace: Workspace,
  caller: Caller,
  repository: Repository,
  task: TaskRow,
  landing: Landing,
): Promise<{ revertId: string; builtOn: Builder[] }> {
  const { target, tip, spans, change } = landing;
  const revertId = newId("tx");
  const builtOn = await findBuilders(workspace, caller, repository, task.id, landing);
  const { head, conflicts = [] } = await revertSpans(repository, spans, tip, unfinishedMessage(revertId));
  if (!head) {
    const builders =
      builtOn.length > 0
        ? `; built on it: ${some(
            builtOn.map(({ id }) => id),
            10,
          )}`
        : "";
    throw new ConflictError(
      `the revert of ${task.id} conflicts with later changes to ${some(conflicts)}, so nothing was changed${builders}`,
      "revert the later work first, or have an agent take it out with `tx add`",
    );
  }
  if (head === tip)
    throw new ConflictError(
      `${nameOf(target)} has none of the work of ${task.id} any more`,
      `\`${txCommand("cancel", [task.id])}\` records that`,
    );

  // The branch comes first, since a swarm may take the task as soon as there is one.
  const worktree = new Worktree(repository, revertId, target);
  try {
    await worktree.keep({ base: tip, head });
    await pushWork(worktree, false);
    const work = {
      target: target.branch,
      remote: target.remote ?? null,
      head,
      swarm_check: change?.swarm_check,
    };
    const commits = spans.map((span) => `${span.base.slice(0, 12)}..${span.head.slice(0, 12)}`);
    await workspace.write(caller, (db) => addRevert(db, revertId, task, commits, work));
  } catch (error) {
    await worktree.forget();
    throw error;
  }
  return { revertId, builtOn };
}

async function findBuilders(
  workspace: Workspace,
  caller: Caller,
  { git }: Repository,
  taskId: string,
  { spans, tip }: Landing,
): Promise<Builder[]> {
  const paths = (await Promise.all(spans.map((span) => changedPaths(git, span)))).flat();
  const ids = await tasksThatChanged(git, { base: spans.at(-1)?.head ?? tip, head: tip }, paths);
  const tasks = await workspace.read(caller, (db) =>
    selectTasks(
      db,
      `WHERE status = 'done' AND id <> :taskId AND (id IN :ids OR id IN (
         WITH RECURSIVE later (id) AS (
           SELECT task_id FROM links WHERE blocker_id = :taskId
           UNION SELECT task_id FROM links JOIN later ON blocker_id = later.id)
         SELECT id FROM later)) ORDER BY completed_at`,
      { taskId, ids },
    ),
  );
  return tasks.map(({ id, title }) => ({ id, title }));
}
