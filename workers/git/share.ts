import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { hasCommittedExcluded, isRebasing } from "./commit.js";
import { GitError } from "./git.js";
import { commitMessage, type Signature, UNFINISHED } from "./history.js";
import { push } from "./target.js";
import type { Worktree } from "./worktree.js";

// A task's branch on the remote carries its unmerged work from one clone to another.

export interface PushTerms {
  /** Push even if there is no work, as for finished work that changed nothing. */
  always?: boolean;
  /** It may have lost the task, so it must not overwrite what another clone has pushed since. */
  isDoubtful: boolean;
}

/** Pushes all of a worktree's work to its task's branch. Returns the commit, unless there was nothing to push. */
export async function pushWork(
  worktree: Worktree,
  signature: Signature,
  terms: PushTerms,
): Promise<string | undefined> {
  const { git, branch, target, seen = "" } = worktree;
  const commit = await snapshot(worktree, signature);
  if (!terms.always && !seen && !(await isOwn(worktree, commit))) return undefined;
  if (await hasCommittedExcluded(worktree)) throw new GitError("a commit holds a file that was copied in");

  const force = terms.isDoubtful ? `--force-with-lease=refs/heads/${branch}:${seen}` : "--force";
  const complaint = await push(git, { branch, remote: target.remote }, commit, force);
  if (complaint) throw new GitError(complaint);
  return commit;
}

/**
 * Replaces a worktree and its branch with what another clone pushed. Work here that was never pushed is
 * put on a branch of its own, whose name is returned.
 */
export async function adoptWork(
  worktree: Worktree,
  commit: string,
  signature: Signature,
): Promise<string | undefined> {
  const { git } = worktree.repository;
  let kept: string | undefined;

  if (worktree.gitDir && !worktree.isDisposable && !(await isAllPushed(worktree))) {
    const own = await snapshot(worktree, signature);
    const isDifferent = !(await git.attempt(["diff", "--quiet", own, commit, "--"])).ok;
    if (isDifferent && (await isOwn(worktree, own))) {
      kept = `${worktree.branch.replace("/", "-kept/")}-${own.slice(0, 7)}`;
      await git.run(["update-ref", `refs/heads/${kept}`, own]);
    }
  }
  await worktree.restartFrom(commit);
  return kept;
}

/** Whether the remote has had all that is in it. A person may have edited it since its last run. */
export async function isAllPushed(worktree: Worktree): Promise<boolean> {
  const { isPushed, finishedBy, seen = "", gitDir } = worktree;
  if (!isPushed || !gitDir) return false;
  // Finished work has been rebased since.
  if (finishedBy && (await worktree.changes()).every(({ path }) => worktree.exclusion()(path))) return true;
  const own = await snapshot(worktree, {
    taskId: worktree.taskId,
    runId: "",
    agent: "",
    subject: "",
    body: "",
  });
  return (await worktree.git.attempt(["diff", "--quiet", own, seen, "--"])).ok;
}

/** A commit of the worktree as it stands, made without touching its files, its index or its branch. */
async function snapshot(worktree: Worktree, signature: Signature): Promise<string> {
  const { gitDir = "", branch } = worktree;
  // Half of a merge would be of no use to the next agent, which meets the same conflict and is told so.
  if (isRebasing(worktree) || existsSync(join(gitDir, "MERGE_HEAD")))
    return worktree.git.run(["rev-parse", `refs/heads/${branch}`]);

  const isExcluded = worktree.exclusion();
  const paths = (await worktree.changes())
    .map(({ path }) => path)
    .filter((path) => !isExcluded(path) && !path.endsWith("/"));
  if (paths.length === 0) return worktree.head();

  const index = join(gitDir, `tx-snapshot-${process.pid}`);
  const git = worktree.git.with({ env: { ...worktree.git.options.env, GIT_INDEX_FILE: index } });
  try {
    await git.run(["read-tree", "HEAD"]);
    await git.run(
      ["update-index", "--add", "--remove", "--replace", "-z", "--stdin"],
      `${paths.join("\0")}\0`,
    );
    return await git.run(
      ["commit-tree", "-p", "HEAD", await git.run(["write-tree"])],
      commitMessage(signature, UNFINISHED),
    );
  } finally {
    rmSync(index, { force: true });
  }
}

async function isOwn({ git, notOwn }: Worktree, commit: string): Promise<boolean> {
  return (await git.run(["rev-list", "--max-count=1", ...notOwn, commit, "--"])) !== "";
}
