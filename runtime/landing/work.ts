import type { ChangeRow } from "../../core/changes/change.js";
import type { RunReason } from "../../core/runs/outcome.js";
import { clip, oneLine } from "../../core/text/words.js";
import type { Folder } from "../../workers/folders/folder.js";
import { GitError } from "../../workers/git/git.js";
import { nameOf } from "../../workers/git/target.js";
import type { Slot } from "../../workers/slots.js";
import type { Signature } from "../../workers/worktrees/signature.js";
import type { Worktree } from "../../workers/worktrees/worktree.js";
import { setUp, setupPlan } from "../folders/set-up.js";
import type { Folders } from "../folders/start.js";
import type { LiveRun } from "../run/live-run.js";
import { Setback } from "../run/setback.js";
import { shellOf } from "../run/supervise.js";
import { fetchTip } from "./remote.js";

/** A run, and the worktree of its task. */
export interface Work {
  run: LiveRun;
  worktree: Worktree;
  folders: Folders;
  slot?: Slot;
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
