import {
  awaitsApproval,
  awaitsReviewer,
  type ChangeColumns,
  type ChangeRow,
  ensureChange,
  moveChange,
} from "../../core/changes/change.js";
import { some } from "../../core/text/words.js";
import { together } from "../../core/together.js";
import { changedPaths } from "../../workers/git/diff.js";
import type { Span } from "../../workers/git/replay.js";
import { pathsOf } from "../../workers/git/status.js";
import { nameOf } from "../../workers/git/target.js";
import { CannotCommit, type Committed, commitWork } from "../../workers/worktrees/commit.js";
import { unresolved } from "../../workers/worktrees/conflicts.js";
import { Setback } from "../run/setback.js";
import { examine, hasUnfitHistory } from "./inspect/examine.js";
import { verdictOn } from "./inspect/inspect.js";
import { shareWork } from "./remote.js";
import type { Report } from "./report.js";
import { failingAs, setUpFor, signatureOf, targetTip, type Work } from "./work.js";

/** A change that is ready for the queue. */
export interface Submitted {
  change: ChangeRow;
  span: Span;
  paths: string[];
  checks: string[];
}

/** Commits and inspects a task's work, and records that no agent is needed again. */
export function submit(work: Work, report: Report): Promise<Submitted> {
  const { run, worktree } = work;
  const earlier = report.columns.run_id ? undefined : run.assignment.change;

  return failingAs("commit_failed", async () => {
    const { base, head } = earlier ?? {};
    const isAsRecorded = base && head && (worktree.note.saved?.head ?? base) === head;
    if (!isAsRecorded) return commitAndInspect(work, report, earlier);

    const paths = await changedPaths(worktree.repository.git, { base, head });
    return { change: await record(work, {}), span: { base, head }, paths, checks: report.checks };
  });
}

async function commitAndInspect(work: Work, report: Report, earlier?: ChangeRow): Promise<Submitted> {
  const { run, worktree } = work;
  const { git } = worktree.repository;
  const { saved } = worktree.note;
  const approved = earlier?.approved_tree;
  const isApproved = approved === "" || (approved && saved && approved === (await git.treeOf(saved.head)));

  const first = await commit(work, report, earlier);
  const [{ findings, paths, size }] = await together([
    examine(work, first, { mustChange: report.mustChange, isFresh: !earlier }),
    worktree.keep({ base: first.base, head: first.head }),
  ]);
  // What a later commit has removed would still be in the target's history.
  const mustSquash = first.hasOwnCommits && (await hasUnfitHistory(work, first));
  const { base, head } = mustSquash ? await commit(work, report, earlier, true) : first;
  if (mustSquash) await worktree.keep({ base, head });
  if (!findings.some(({ isPrivate }) => isPrivate)) await shareWork(run, worktree, true);

  const { attempt, change: before } = run.assignment;
  const verdict = verdictOn(findings, {
    isLastAttempt: attempt >= run.supervision.settings.maxAttempts,
    told: before?.findings ?? null,
  });
  const tree = await git.treeOf(head);
  // A hook may have formatted what the person approved.
  const approval = isApproved ? { approved_tree: tree } : {};
  const change = await record(work, {
    ...report.columns,
    ...approval,
    base,
    head,
    tree,
    size: JSON.stringify(size),
    findings: verdict.findings,
  });

  if (verdict.kind === "send back" && !isApproved) throw new Setback("inspection_failed", verdict.advice);
  return { change, span: { base, head }, paths, checks: report.checks };
}

async function commit(work: Work, report: Report, earlier?: ChangeRow, squash = false): Promise<Committed> {
  const { run, worktree, folders } = work;
  const folder = worktree.findFolder() ?? (await worktree.checkOut(folders.home, await targetTip(work)));
  // The hooks may need what it installs.
  if (earlier) await setUpFor(work, folder);

  const conflicts = pathsOf(unresolved(worktree, folder));
  if (conflicts.length > 0)
    throw new Setback(
      "conflict",
      `its changes conflict with ${nameOf(worktree.target)} in ${some(conflicts, 50)}, and that is not resolved`,
    );

  try {
    const committed = await commitWork(worktree, signatureOf(work, earlier), squash);
    if (committed.leftOut.length > 0)
      run.supervision.notice(
        `${run.task.id}: changes to ${some(committed.leftOut)} are never committed`,
        "warning",
      );
    return committed;
  } catch (error) {
    if (!(error instanceof CannotCommit)) throw error;
    await record(work, { ...report.columns, base: null, head: null, tree: null, findings: null });
    throw new Setback("commit_blocked", error.message);
  }
}

/** It joins the queue at once, unless it must wait for a reviewer or a person, or has no commit yet. */
function record({ run }: Work, columns: ChangeColumns): Promise<ChangeRow> {
  return run.write(async (db) => {
    const open = await ensureChange(db, run.task.id);
    const next = { ...open, ...columns };
    const state =
      next.head === null ||
      awaitsApproval(next) ||
      next.by_request ||
      awaitsReviewer({ ...next, state: "submitted" })
        ? "submitted"
        : "queued";
    return moveChange(db, open, state, {
      ...columns,
      submitted_at: db.now,
      landing_run_id: null,
      landing_commit: null,
    });
  });
}
