import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { backoff, MINUTE, SECOND } from "../../core/time.js";
import { type Git, GitError } from "../../workers/git/git.js";
import { push, RemoteError, type Target, tipOf } from "../../workers/git/target.js";
import { adoptWork, saveWork } from "../../workers/worktrees/save.js";
import type { Worktree } from "../../workers/worktrees/worktree.js";
import type { LiveRun } from "../run/live-run.js";

// A task's branch on the remote carries its unmerged work from one clone to another.

/** A stopped run is not kept from its settlement for longer than this. */
export const PUSH_TIMEOUT_MS = 2 * MINUTE;

/** A branch's tip. A remote that does not answer is waited for, which costs the task nothing. */
export async function fetchTip(run: LiveRun, git: Git, branch: Target): Promise<string | undefined> {
  for (let failures = 1; ; failures++) {
    try {
      return await tipOf(git, branch);
    } catch (error) {
      if (!(error instanceof RemoteError)) throw error;
      const news = `waiting for ${branch.remote}: ${error.message.split("\n", 1)[0]}`;
      if (failures === 2) run.supervision.notice(`${run.task.id} is ${news}`, "warning");
      await run.waitFor(
        news,
        sleep(backoff(SECOND / 4, failures, MINUTE), undefined, { signal: run.stop.signal }),
      );
    }
  }
}

/** Takes up what a person has put on the task's branch, and then what another clone has pushed to it. */
export async function takeUpOthersWork(run: LiveRun, worktree: Worktree, tip: string): Promise<void> {
  const { branch, target, repository } = worktree;
  const adopt = async (commit: string, known: string | undefined, whose: string): Promise<void> => {
    const kept = await adoptWork(worktree, commit, tip, known);
    if (kept)
      run.supervision.notice(
        `${run.task.id} goes on from ${whose}; what was in its folder is on ${kept}`,
        "warning",
      );
  };

  const moved = await worktree.branchTip();
  if (moved && moved !== worktree.note.saved?.head)
    await adopt(moved, worktree.note.saved?.head, `the branch ${branch}`);
  if (!target.remote) return;

  const pushed = await fetchTip(run, repository.git, { branch, remote: target.remote });
  if (pushed === worktree.note.seen) return;
  if (pushed) await adopt(pushed, worktree.note.seen, "another host's work");
  worktree.mark({ seen: pushed });
}

/**
 * Pushes the work that is saved to the task's branch on the remote. One who `mayHaveLost` the task must not
 * overwrite what another clone has pushed since.
 */
export async function pushWork(worktree: Worktree, mayHaveLost: boolean): Promise<void> {
  const { branch, target, repository, note } = worktree;
  const commit = note.saved?.head;
  if (!target.remote || commit === note.seen) return;

  const force = mayHaveLost ? `--force-with-lease=refs/heads/${branch}:${note.seen ?? ""}` : "--force";
  const complaint = await push(repository.git, { branch, remote: target.remote }, commit ?? "", force);
  if (complaint) throw new GitError(complaint);
  worktree.mark({ seen: commit });
}

/**
 * Brings a run's work back and pushes it. If either fails the work is still in its folder, so it is only a warning.
 * Returns false if it is not known to have been brought back.
 */
export async function shareWork(run: LiveRun, given: Worktree, isSaved = false): Promise<boolean> {
  if (await wasTakenOver(run)) return false;
  const worktree = given.through(
    given.repository.git.with({ signal: undefined, timeoutMs: PUSH_TIMEOUT_MS }),
  );
  const warn = (what: string) => (error: unknown) =>
    run.supervision.notice(
      `${run.task.id}'s work is only ${what}: ${messageOf(error).split("\n", 1)[0]}`,
      "warning",
    );

  const isKept =
    isSaved ||
    (await saveWork(worktree).then(() => true, warn("in its folder, since it could not be brought back")));
  await pushWork(worktree, run.stop.cause !== undefined).catch(
    warn("on this host, since it could not be pushed"),
  );
  return isKept === true;
}

async function wasTakenOver({ id, stop, supervision }: LiveRun): Promise<boolean> {
  if (!stop.hasLapsed) return stop.cause?.reason === "orphaned";
  const run = await supervision.read((db) => getRunRow(db, id)).catch(() => undefined);
  return run?.status !== "running";
}
