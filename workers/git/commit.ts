import { existsSync } from "node:fs";
import { join } from "node:path";
import { isCheckedOut, readIfThere } from "./files.js";
import { GitError } from "./git.js";
import { commitMessage, isOurs, ownCommits, type Signature, UNFINISHED } from "./history.js";
import { refOf } from "./target.js";
import type { Change, Worktree } from "./worktree.js";

/**
 * Commits what an agent left, through the repository's hooks. The agent's own commits are kept, and tx
 * keeps one of its own however many attempts it took. Returns the paths that were left out.
 */
export async function commitWork(worktree: Worktree, signature: Signature): Promise<string[]> {
  const { git, target, branch, gitDir = "" } = worktree;
  if (isRebasing(worktree)) throw new GitError("a rebase was left unfinished in the worktree");
  if (!isCheckedOut(gitDir, branch)) {
    // The agent moved to another branch, or to none. Its work is wherever it ended up.
    await git.run(["update-ref", `refs/heads/${branch}`, "HEAD"]);
    await git.run(["symbolic-ref", "HEAD", `refs/heads/${branch}`]);
  }

  let commits = await ownCommits(worktree);
  const isKept = commits.some((commit) => !isOurs(commit, signature));
  const merging = readIfThere(join(gitDir, "MERGE_HEAD")).trim();
  const { hasWork, leftOut } = await stageWork(worktree);

  // Where to commit from, if the history so far is not to stand.
  let base: string | undefined;
  if (isKept && (await hasCommittedExcluded(worktree)))
    base = merging || (await git.run(["merge-base", refOf(target), "HEAD"]));
  else if (merging) base = isKept ? undefined : merging;
  else if (hasWork || commits[0]?.subject === UNFINISHED) {
    for (; commits[0] && isOurs(commits[0], signature); commits = commits.slice(1))
      base = commits[0].parents[0];
  }

  let shouldCommit = hasWork || merging !== "";
  if (base) {
    if (merging) await git.run(["merge", "--quit"]);
    await git.run(["reset", "--soft", base]);
    const again = await stageWork(worktree);
    shouldCommit = again.hasWork;
    leftOut.push(...again.leftOut);
  }
  if (shouldCommit)
    await git.run(["commit", "--quiet", "--cleanup=whitespace", "--file=-"], commitMessage(signature));
  return leftOut;
}

/** Stages the task's work, and puts back whatever else has been changed. */
export async function stageWork(worktree: Worktree): Promise<{ hasWork: boolean; leftOut: string[] }> {
  const { git } = worktree;
  const isExcluded = worktree.exclusion();
  const changes = await worktree.changes();
  const work = changes.filter(({ path }) => !isExcluded(path));
  const paths = (found: Change[]): string[] => found.map(({ path }) => path);

  const nested = work.find(({ state, path }) => state === "??" && path.endsWith("/"));
  if (nested)
    throw new GitError(
      `${nested.path} is a git repository of its own, so its files cannot be committed; remove its .git`,
    );

  const strays = changes.filter(({ state, path }) => state !== "??" && isExcluded(path));
  await git.runOn(["reset", "--quiet", "HEAD"], paths(strays));
  await git.runOn(["checkout", "--quiet", "HEAD"], paths(strays.filter(({ state }) => !state.includes("A"))));

  const unstaged = work.filter(({ state }) => state[1] !== " ");
  if (unstaged.length > 0 && work.length === changes.length) await git.run(["add", "--all"]);
  else await git.runOn(["add", "--all"], paths(unstaged));

  // A change that was staged and then undone comes to nothing.
  const isPlain = work.some(({ state }) => state === "??" || /^( [MD]|[MAD] )$/.test(state));
  const hasWork = isPlain || (work.length > 0 && !(await git.attempt(["diff", "--cached", "--quiet"])).ok);
  return { hasWork, leftOut: paths(strays) };
}

/** Undoes what a check or a hook has changed, once all the work is committed. Ignored files stay. */
export async function restoreCommitted(worktree: Worktree): Promise<void> {
  const { git } = worktree;
  const isExcluded = worktree.exclusion();
  const made = (await worktree.changes()).filter(({ state, path }) => state !== "??" || !isExcluded(path));
  if (made.length === 0) return;

  await git.runOn(
    ["add", "--all"],
    made.filter(({ state, path }) => state === "??" && !path.endsWith("/")).map(({ path }) => path),
  );
  await git.run(["reset", "--quiet", "--hard"]);
}

export function isRebasing({ gitDir = "" }: Worktree): boolean {
  return ["rebase-merge", "rebase-apply"].some((name) => existsSync(join(gitDir, name)));
}

/** A copied secret must not reach the target, even in a commit that a later one undoes. */
export async function hasCommittedExcluded(worktree: Worktree): Promise<boolean> {
  const paths = await worktree.git.list([
    "log",
    "-z",
    "--format=",
    "--name-only",
    "--no-renames",
    "--no-show-signature",
    "-c",
    ...worktree.notOwn,
    "HEAD",
    "--",
  ]);
  return paths.some(worktree.exclusion());
}
