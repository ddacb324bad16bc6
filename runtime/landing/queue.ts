import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { isLandingLocked, releaseLandingLocks, takeLandingLock } from "../../core/landing/lock.js";
import type { Submission } from "../../core/landing/submission.js";
import { type Advance, fastForward } from "../../workers/git/fast-forward.js";
import type { LiveRun } from "../run/live-run.js";
import { verify } from "../run/verify.js";
import type { Supervision } from "../supervisor/supervision.js";
import { waitUntil } from "../wait.js";
import type { Desk } from "./desk.js";
import { waiting } from "./waiting.js";

const OBSTACLE_RETRY_MS = 1000;

const queues = new WeakMap<Supervision, PQueue>();

/**
 * The merge queue: one run at a time catches up, is verified and fast-forwards the target. A run that
 * the user's own files are in the way of steps aside, and tries again until they are not.
 * Returns the commit that it landed, or null if it changed nothing.
 */
export async function landInTurn(run: LiveRun, desk: Desk): Promise<string | null> {
  const { supervision } = run;
  const queue = queues.get(supervision) ?? new PQueue({ concurrency: 1 });
  queues.set(supervision, queue);

  const wait = <Result>(activity: string, work: () => Promise<Result>): Promise<Result> =>
    run.step("land", () => waiting(run, activity, work));

  for (let told = ""; ; ) {
    const leave = await wait(told || "waiting for its turn to land", () =>
      takeTurn(run, queue, desk.worktree.target.branch),
    );
    const { advance, commit } = await tryLanding(run, desk).finally(leave);
    if (advance.kind === "landed") return commit;

    if (advance.kind === "blocked") {
      const news = `waiting to land: ${advance.obstacle}`;
      if (news !== told) supervision.notice(`${run.task.id} is ${news}`, "warning");
      told = news;
      await wait(news, () => sleep(OBSTACLE_RETRY_MS, undefined, { signal: run.signal }));
    }
  }
}

async function tryLanding(run: LiveRun, desk: Desk): Promise<{ advance: Advance; commit: string | null }> {
  const tip = await run.step("land", () => desk.catchUp());
  await verify(run, desk);

  return run.step("land", async () => {
    const commit = desk.worktree.note.head as string;
    // Fenced, so a run that has lost its claim stops here. From here on, git says what happened.
    await run.submit({ ...(run.submission as Submission), landing: { runId: run.id, commit } });
    const advance = await fastForward(desk.worktree.repository, tip, {
      runId: run.id,
      target: desk.worktree.target,
      commit,
    });
    return { advance, commit: commit === tip ? null : commit };
  });
}

/** Waits for this process's queue, then for the lock in the store. Returns the way to give both up. */
async function takeTurn(run: LiveRun, queue: PQueue, target: string): Promise<() => Promise<void>> {
  const { supervision, signal } = run;
  const leaveQueue = await new Promise<() => void>((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason);
    signal.addEventListener("abort", giveUp);
    // Not p-queue's own signal, which would let the next run in while this one is still moving the target.
    void queue.add(() => {
      signal.removeEventListener("abort", giveUp);
      return signal.aborted ? giveUp() : new Promise<void>((leave) => resolve(leave));
    });
  });

  try {
    while (!(await supervision.write((db) => takeLandingLock(db, target, run.id)))) {
      await waitUntil(
        supervision.workspace,
        async (db) => signal.aborted || !(await isLandingLocked(db, target)),
        Infinity,
      );
      signal.throwIfAborted();
    }
  } catch (error) {
    leaveQueue();
    throw error;
  }
  return () => supervision.write((db) => releaseLandingLocks(db, [run.id])).finally(leaveQueue);
}
