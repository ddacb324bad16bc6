import { SYSTEM } from "../../core/caller.js";
import { type ChangeRow, targetOf } from "../../core/changes/change.js";
import { lastLanded } from "../../core/changes/landing.js";
import { earlierRuns } from "../../core/runs/list.js";
import type { TaskRow } from "../../core/tasks/task.js";
import { DAY } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import type { Span } from "../../workers/git/replay.js";
import { currentBranch, type Repository } from "../../workers/git/repository.js";
import { readRef, refOf, type Target, tipOf } from "../../workers/git/target.js";
import { signedCommits } from "../../workers/worktrees/signature.js";
import { loadConfig } from "../settings/config.js";

/** A task's last landing, as the target has it now. */
export interface Landing {
  target: Target;
  tip: string;
  /** Newest first. There are several only if a person has moved its commits apart, and none if they are gone. */
  spans: Span[];
  /** Absent for work that landed in another clone, or before changes were recorded. */
  change?: ChangeRow;
}

/** Goes by the commits' trailers, which outlast a rebase of the target, and else by what the run recorded. */
export async function findLanding(
  workspace: Workspace,
  repository: Repository,
  task: TaskRow,
): Promise<Landing | undefined> {
  const { git } = repository;
  const [change, runs] = await workspace.read(
    SYSTEM,
    async (db) => [await lastLanded(db, task.id), await earlierRuns(db, task.id)] as const,
  );
  const { into = await currentBranch(repository, process.cwd()), remote } = loadConfig(
    workspace.project,
  ).worker;
  const target = change ? targetOf(change) : into === undefined ? undefined : { branch: into, remote };
  const tip = target && (await tipOf(git, target).catch(() => readRef(git, refOf(target))));
  if (!target || !tip) return undefined;

  const signed = await signedCommits(repository, task.id, tip, task.created_at - DAY);
  const commits = signed.filter(({ runId }) => runId === signed[0]?.runId).map(({ id }) => id);
  const recorded = runs.find((run) => run.landed_commit)?.landed_commit;
  if (commits.length === 0 && !recorded) return undefined;
  if (commits.length === 0 && recorded && (await git.isAncestor(recorded, tip))) commits.push(recorded);

  const spans: Span[] = [];
  for (const head of commits) {
    const [base, later] = [await git.run(["rev-parse", `${head}^`]), spans.at(-1)];
    if (later?.base === head) later.base = base;
    else spans.push({ base, head });
  }
  return { target, tip, spans, change };
}
