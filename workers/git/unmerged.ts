import { existsSync } from "node:fs";
import { findBranch } from "./repository.js";
import { refOf } from "./target.js";
import type { Worktree } from "./worktree.js";

/** What would be lost with a worktree and its branch. */
export interface Unmerged {
  /** Commits that the target does not have. */
  commits: number;
  /** Uncommitted and untracked files. */
  files: string[];
}

export async function unmergedWork(worktree: Worktree): Promise<Unmerged> {
  const { repository, branch, target, gitDir, isDisposable, path } = worktree;
  const { git } = repository;
  const isThere = existsSync(path) && !isDisposable;

  const heads = (await findBranch(git, branch)) ? [`refs/heads/${branch}`] : [];
  if (isThere && gitDir) heads.push(await worktree.git.run(["rev-parse", "HEAD"]));

  const commits =
    heads.length > 0
      ? Number(
          await git.run(["rev-list", "--count", "--ignore-missing", `^${refOf(target)}`, ...heads, "--"]),
        )
      : 0;

  if (!isThere) return { commits, files: [] };
  // With its link to the repository broken, nothing in it is known to be safe.
  if (!gitDir) return { commits, files: ["."] };
  const isExcluded = worktree.exclusion();
  return {
    commits,
    files: (await worktree.changes()).map((change) => change.path).filter((file) => !isExcluded(file)),
  };
}
