import { type ChangeRow, isFinished } from "../../core/changes/change.js";
import { earlierRuns } from "../../core/runs/list.js";
import { isPruned } from "../../core/runs/pruned.js";
import { findRunRow } from "../../core/runs/run.js";
import type { Db } from "../../core/store/store.js";
import { DAY, SECOND } from "../../core/time.js";
import { hasLanded } from "../../workers/git/fast-forward.js";
import type { Repository } from "../../workers/git/repository.js";
import type { Target } from "../../workers/git/target.js";
import { type SignedCommit, signedCommits } from "../../workers/worktrees/signature.js";
import type { LiveRun } from "../run/live-run.js";
import type { Work } from "./work.js";

/** Its commit is null if it changed nothing. */
type Landed = { commit: string | null };

/** Asks git whether a task's work is on the target already, whatever the store believes. */
export async function findOnTarget(
  { run, worktree, folders }: Work,
  tip: string,
): Promise<Landed | undefined> {
  const { repository, target } = worktree;
  const { task, supervision, assignment } = run;
  const { change } = assignment;
  const recorded = change && (await findRecordedLanding(repository, target, change));
  if (recorded) return recorded;

  const since = Date.parse(task.createdAt) - DAY;
  if (!(await folders.named.mayHave(repository, task.id, tip, since))) return undefined;
  const commits = await signedCommits(repository, task.id, tip, since);
  const [last] = commits;
  if (!last) return undefined;

  // A person has merged it by hand, or has rebased the target since it landed.
  const own = isFinished(change) ? commits.filter(({ runId }) => runId === change.run_id) : [];
  if (change && own[0])
    return own.length >= (await commitCount(repository, change)) ? { commit: own[0].id } : undefined;
  return (await supervision.read((db) => isUnrecorded(db, run, last))) ? { commit: last.id } : undefined;
}

/** Finds out what came of a landing whose intent was recorded, and whose end was not. */
export async function findRecordedLanding(
  repository: Repository,
  target: Target,
  change: ChangeRow,
): Promise<Landed | undefined> {
  const { state, landing_run_id: runId, landing_commit: commit, base, head } = change;
  if (state !== "landing" || !runId || !commit) return undefined;
  if (!(await hasLanded(repository, { runId, commit, target }))) return undefined;
  return { commit: base !== null && base === head ? null : commit };
}

async function commitCount({ git }: Repository, { base, head }: ChangeRow): Promise<number> {
  return Number((base && (await git.ask(["rev-list", "--count", `${base}..${head}`]))) ?? 1);
}

/**
 * Whether the store has missed a landing, as after it is restored from a backup, or in another clone. A task
 * that was reopened has a commit on the target too, and is meant to be done again.
 */
async function isUnrecorded(
  db: Db,
  { task, assignment }: LiveRun,
  { id, runId, at }: SignedCommit,
): Promise<boolean> {
  // A run is pruned only after its task has been closed.
  if (await isPruned(db, runId)) return false;

  const [author, earlier] = [await findRunRow(db, runId), await earlierRuns(db, task.id)];
  // A commit's time is in whole seconds, which cannot tell it from a reopening right after it.
  if (!author)
    return at + SECOND > assignment.idleSince && !earlier.some(({ landed_commit }) => landed_commit === id);

  const since = earlier.filter(({ seq }) => seq >= author.seq);
  return since.length > 0 && since.every(({ reason }) => reason === "orphaned");
}
