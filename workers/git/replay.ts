import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readIfThere } from "./files.js";
import { GitError } from "./git.js";
import { writeGitDir } from "./git-dir.js";
import type { Repository } from "./repository.js";

/** A line of commits. The work is the difference between its ends. */
export interface Span {
  base: string;
  head: string;
}

export type Replayed = { head: string; conflicts?: undefined } | { head?: undefined; conflicts: string[] };

/**
 * Makes a span's commits anew on another commit, dropping those that then change nothing. It works in a
 * scratch repository that writes objects to the user's, has none of their refs or hooks, and checks out
 * only the attributes that a merge needs.
 */
export async function replay(
  repository: Repository,
  { base, head }: Span,
  onto: string,
  flags: readonly string[] = [],
): Promise<Replayed> {
  if (head === base) return { head: onto };
  if (onto === base) return { head };

  const scratch = mkdtempSync(join(tmpdir(), "tx-replay-"));
  const gitDir = join(scratch, ".git");
  const env = { GIT_OBJECT_DIRECTORY: join(repository.commonDir, "objects"), GIT_LFS_SKIP_SMUDGE: "1" };
  const git = repository.git.with({ cwd: scratch, commonDir: gitDir, env });
  try {
    await writeGitDir(repository, scratch, {
      more: [
        ["core.hookspath", "/dev/null"],
        ["core.sparsecheckout", "true"],
        ["core.sparsecheckoutcone", "false"],
        ["index.sparse", "false"],
      ],
    });
    mkdirSync(join(gitDir, "info"), { recursive: true });
    writeFileSync(join(gitDir, "info/sparse-checkout"), ".gitattributes\n");
    writeFileSync(join(gitDir, "HEAD"), `${head}\n`);
    await git.run(["reset", "--quiet", "--hard"]);

    const rebase = ["rebase", "--quiet", "--merge", "--empty=drop", "--no-autosquash", ...flags];
    const { ok, complaint } = await git.attempt([...rebase, "--onto", onto, base]);
    if (ok) return { head: readIfThere(join(gitDir, "HEAD")).trim() };

    const conflicts = await git.list(["diff", "-z", "--name-only", "--diff-filter=U"]);
    if (conflicts.length > 0) return { conflicts };
    throw new GitError(`git rebase failed: ${complaint}`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
