import {
  awaitsApproval,
  awaitsReviewer,
  goesByRequest,
  moveChange,
  openChangeOf,
} from "../../core/changes/change.js";
import { messageOf } from "../../core/errors.js";
import type { Outcome } from "../../core/runs/outcome.js";
import { together } from "../../core/together.js";
import { nameOf, push, type Target } from "../../workers/git/target.js";
import type { Slot } from "../../workers/slots.js";
import { takeOverLinkedWorktree } from "../../workers/worktrees/take-over.js";
import { Worktree } from "../../workers/worktrees/worktree.js";
import { releaseFolder } from "../folders/remove.js";
import type { Folders } from "../folders/start.js";
import { recordRefusal } from "../run/enclose.js";
import type { LiveRun } from "../run/live-run.js";
import { prepare } from "./prepare.js";
import type { LandingQueue } from "./queue/queue.js";
import { PUSH_TIMEOUT_MS, shareWork } from "./remote.js";
import { propose, requireOpen } from "./requests/propose.js";
import { review } from "./reviewer.js";
import { FOR_REVIEW, QUEUE_PER_WORKER, type Route } from "./route.js";
import { type Submitted, submit } from "./submit.js";
import { failingAs, type Work } from "./work.js";

/** With nothing to check, a landing takes a moment, and the worker's next task is better started after it. */
const UNCHECKED_WAIT_MS = 1000;

/** For work in a folder of its own, which reaches a branch through the queue. */
export async function throughQueue(
  run: LiveRun,
  { target, folders, queue, slot }: { target: Target; folders: Folders; queue: LandingQueue; slot?: Slot },
): Promise<Route> {
  const { supervision } = run;
  // git and its hooks belong to the run, and end with it.
  const env = (await supervision.children()).mark(run.id);
  const git = folders.repository.git.with({
    env,
    signal: run.stop.signal,
    onRefusal: (refusal) => recordRefusal(run, refusal),
    timeoutMs: supervision.settings.verifyTimeoutMs,
  });
  const repository = { ...folders.repository, git };
  await takeOverLinkedWorktree(repository, run.task.id, () => folders.home);
  const work: Work = { run, worktree: new Worktree(repository, run.task.id, target), folders, slot };

  return {
    async prepare() {
      const start = await prepare(work);
      if (start.kind === "finished" && run.assignment.isReview)
        return { kind: "review", hear: (reviewer) => review(work, reviewer) };
      return start.kind === "landed" ? { kind: "landed", outcome: await finish(work, start.commit) } : start;
    },

    async submit(report) {
      const submitted = await queue.expecting(run.step("land", () => submit(work, report)));
      return (freeWorker) => land(work, queue, submitted, freeWorker);
    },

    keep: (outcome) => keep(work, outcome).catch(() => {}),
  };
}

async function land(
  work: Work,
  queue: LandingQueue,
  submitted: Submitted,
  freeWorker: () => void,
): Promise<Outcome> {
  const { run } = work;
  const { change, span, checks } = submitted;
  await requireOpen(work);
  if (change.findings !== null && awaitsApproval(change))
    return { reason: "held", message: `its work is held: ${change.findings}` };
  if (awaitsReviewer(change))
    return { reason: "submitted", message: `it waits for ${change.reviewer} to review it` };

  const timer = setTimeout(freeWorker, checks.length > 0 ? 0 : UNCHECKED_WAIT_MS);
  const verdict = await queue.take(run, submitted).finally(() => clearTimeout(timer));
  if (verdict.kind === "landed") return finish(work, verdict.commit);

  const passed = { checked_tree: verdict.tree, checks: JSON.stringify(verdict.checks) };
  await run.write(async (db) =>
    moveChange(db, (await openChangeOf(db, run.task.id)) ?? change, "submitted", passed),
  );
  if (awaitsApproval(change) || !goesByRequest(change)) return FOR_REVIEW;
  return run.step("land", () => failingAs("land_failed", () => propose(work, change, span, verdict.checks)));
}

/** Gives up the folder and the branch, which hold nothing that the target lacks. */
async function finish({ run, worktree: own, folders }: Work, commit: string | null): Promise<Outcome> {
  const { supervision } = run;
  const { repository, branch, target } = own;
  run.record.note({ commit });

  const git = repository.git.with({ signal: undefined, timeoutMs: PUSH_TIMEOUT_MS });
  const worktree = own.through(git);
  const warn = (message: string): void => supervision.notice(message, "warning");
  try {
    if (target.remote) await push(git, { branch, remote: target.remote }, "", "--no-verify");
    await worktree.deleteBranch();
    // No hook runs from here on, so this git is not the run's, and what hooks have left can be ended meanwhile.
    const folder = own.through(folders.repository.git.with({ timeoutMs: PUSH_TIMEOUT_MS })).findFolder();
    if (folder) folders.released.add(folder.path);
    // A batch gives up its folders together, and the next one needs as many.
    const most = supervision.settings.concurrency * (1 + QUEUE_PER_WORKER);
    await together([folder && releaseFolder(folder, most, warn), supervision.sweep(run.id)]);
    await worktree.forget();
  } catch (error) {
    warn(`the folder of ${worktree.taskId} could not be cleared: ${messageOf(error)}`);
  }
  return { reason: "succeeded", message: `landed on ${nameOf(target)}`, hasLanded: true };
}

async function keep({ run, worktree }: Work, { reason }: Outcome): Promise<void> {
  // Inspected work has been saved, and pushed if it may be.
  if (["held", "submitted", "rejected", "proposed", "inspection_failed"].includes(reason)) return;
  if (!(await shareWork(run, worktree)) || worktree.note.saved || reason === "disconnected") return;

  // An attempt that left nothing has no change, unless a reviewer's word is on that.
  await run.supervision.write(async (db) => {
    const change = await openChangeOf(db, run.task.id);
    if (change?.state === "draft" && change.run_id === null && !change.needs_review)
      await moveChange(db, change, "dropped");
  });
}
