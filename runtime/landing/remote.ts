import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../core/errors.js";
import { getRunRow } from "../../core/runs/run.js";
import { backoff, MINUTE, SECOND } from "../../core/time.js";
import type { Git } from "../../workers/git/git.js";
import type { Signature } from "../../workers/git/history.js";
import { adoptWork, pushWork } from "../../workers/git/share.js";
import { RemoteError, type Target, tipOf } from "../../workers/git/target.js";
import type { Worktree } from "../../workers/git/worktree.js";
import type { LiveRun } from "../run/live-run.js";
import { waiting } from "./waiting.js";

// What a run does about a remote, besides landing on it.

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
      await waiting(run, news, () =>
        sleep(backoff(SECOND / 4, failures, MINUTE), undefined, { signal: run.signal }),
      );
    }
  }
}

/** Takes over what another clone has pushed of the task's work, unless what is here is newer. */
export async function takeUpPushedWork(
  run: LiveRun,
  worktree: Worktree,
  signature: Signature,
): Promise<void> {
  const { submission } = run;
  const { branch, target, repository } = worktree;
  if (!target.remote || (submission && submission.runId === worktree.finishedBy)) return;

  const pushed = await fetchTip(run, repository.git, { branch, remote: target.remote });
  if (!pushed) return worktree.seen ? worktree.mark({ seen: undefined, isPushed: undefined }) : undefined;

  const kept = pushed === worktree.seen ? undefined : await adoptWork(worktree, pushed, signature);
  if (kept)
    run.supervision.notice(
      `${run.task.id} goes on from another host's work; this one's is on ${kept}`,
      "warning",
    );
  if (submission?.pushed === pushed && worktree.isPushed) worktree.mark({ finishedBy: submission.runId });
}

/** Pushes a run's work to its task's branch. If that fails the work is still here, so it is only a warning. */
export async function shareWork(
  run: LiveRun,
  given: Worktree,
  signature: Signature,
  always: boolean,
): Promise<string | undefined> {
  if (!given.target.remote || given.isPushed || (await wasTakenOver(run))) return undefined;
  const worktree = given.through(
    given.repository.git.with({ signal: undefined, timeoutMs: PUSH_TIMEOUT_MS }),
  );

  try {
    const seen = await pushWork(worktree, signature, { always, isDoubtful: run.cause !== undefined });
    if (seen) given.mark({ seen, isPushed: true });
    return seen;
  } catch (error) {
    const why = messageOf(error).split("\n", 1)[0];
    run.supervision.notice(
      `${run.task.id}'s work is only on this host, since it could not be pushed: ${why}`,
      "warning",
    );
    return undefined;
  }
}

async function wasTakenOver({ id, cause, lapsesAt, supervision }: LiveRun): Promise<boolean> {
  if (performance.now() < lapsesAt) return cause?.reason === "orphaned";
  const run = await supervision.read((db) => getRunRow(db, id)).catch(() => undefined);
  return run?.status !== "running";
}
