import { constants } from "node:fs";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import type { Worktree } from "./worktree.js";

/** Brings the project's untracked files that match the globs into a worktree. Returns their paths. */
export async function copyExtras(worktree: Worktree, globs: readonly string[]): Promise<string[]> {
  if (globs.length === 0) return [];
  const { git, prefix } = worktree.repository;
  const here = git.with({ cwd: join(git.options.cwd, prefix) });
  const patterns = [...globs.map((glob) => `:(glob)${glob}`), ":(exclude).tx"];

  // What is listed with a final slash is another repository.
  const paths = (await here.list(["ls-files", "-z", "--others", "--full-name", "--", ...patterns])).filter(
    (path) => !path.endsWith("/"),
  );
  for (const path of paths) {
    git.options.signal?.throwIfAborted();
    const options = { force: false, verbatimSymlinks: true, mode: constants.COPYFILE_FICLONE };
    await cp(join(git.options.cwd, path), join(worktree.path, path), options);
  }
  return paths;
}
