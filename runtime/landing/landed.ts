import { SYSTEM } from "../../core/caller.js";
import { type ChangeRow, targetOf } from "../../core/changes/change.js";
import { lastLanded } from "../../core/changes/landing.js";
import { earlierRuns } from "../../core/runs/list.js";
import type { TaskRow } from "../../core/tasks/task.js";
import { DAY, MINUTE, SECOND } from "../../core/time.js";
import type { Workspace } from "../../core/workspace.js";
import type { Git } from "../../workers/git/git.js";
import type { Span } from "../../workers/git/replay.js";
import { currentBranch, type Repository } from "../../workers/git/repository.js";
import { readRef, refOf, type Target, tipOf } from "../../workers/git/target.js";
import { type SignedCommit, signedCommits } from "../../workers/worktrees/signature.js";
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
  const merged = change?.request && change.landing_commit;
  if (merged && (await git.isAncestor(merged, tip)))
    return { target, tip, spans: [await mergedSpan(git, merged, signed)], change };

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

/** A merge or a squash is one commit. A rebase makes all of a request's commits anew, in the same moment. */
async function mergedSpan(git: Git, head: string, signed: readonly SignedCommit[]): Promise<Span> {
  const line = (
    await git.run([
      "log",
      "--first-parent",
      "--no-show-signature",
      "--max-count=200",
      "--format=%H %ct",
      head,
      "--",
    ])
  ).split("\n");
  const since = Number(line[0]?.split(" ")[1]) * SECOND - MINUTE;
  const first = signed.findLast(({ id, at }) => at >= since && line.some((entry) => entry.startsWith(id)));
  return { base: await git.run(["rev-parse", `${first?.id ?? head}^`]), head };
}
