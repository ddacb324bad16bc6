import type { Folder } from "../folders/folder.js";
import { removeAll } from "../git/files.js";
import { GitError } from "../git/git.js";
import { replay, type Span } from "../git/replay.js";
import { nameOf } from "../git/target.js";
import { type Conflict, isRebasing, noteConflicts, unresolved } from "./conflicts.js";
import { commitsOf } from "./history.js";
import { saveWork } from "./save.js";
import { isOurs } from "./signature.js";
import { unstageNewFiles } from "./stage.js";
import type { Worktree } from "./worktree.js";

/** The commit that finishes the work signs them all again. */
const UNSIGNED = ["--no-gpg-sign"];

/**
 * Moves the work in a folder onto the target's tip, and leaves it as its agent had it: its own commits
 * made, and the rest uncommitted. Returns the files that are then in conflict.
 */
export async function moveToTip(worktree: Worktree, tip: string, subject: string): Promise<Conflict[]> {
  const folder = await worktree.mendedFolder();
  // The agent is about to be told that it left this unfinished.
  if (isRebasing(folder.gitDir) || unresolved(worktree, folder).length > 0)
    return unresolved(worktree, folder);

  const saved = await saveWork(worktree);
  const base = worktree.note.base ?? tip;
  const work = saved ?? { base, head: base };
  const { head: moved } = await replay(worktree.repository, work, tip, UNSIGNED);
  const head = moved ?? (await carryCommits(worktree, work, tip, subject));

  // From here a crash would leave the files half moved, so the folder would be made afresh from what is saved.
  worktree.mark({ folder: undefined });
  await folder.refresh();
  folder.endMerge();
  folder.point(work.head, worktree.branch);
  await folder.git.run(["read-tree", "--reset", work.head]);
  await removeDroppedSubmodules(folder, base, tip);
  if (moved) await folder.git.run(["reset", "--quiet", "--hard", moved]);
  const conflicts = moved ? undefined : await mergeInto(folder, work, tip, nameOf(worktree.target));

  const top = await withoutOurs(folder, { base: tip, head }, subject);
  folder.point(top, worktree.branch);
  await folder.updateSubmodules();
  if (moved) await unstageNewFiles(folder);
  worktree.markReady(folder, { base: tip, head: top }, { conflicts });
  return unresolved(worktree, folder);
}

/**
 * Puts the agent's commits on the tip, with its side of every conflict; the resolution follows them. If
 * even that cannot be done, they are given up as commits, and the files still have all that was in them.
 */
export async function carryCommits(
  { repository }: Worktree,
  work: Span,
  tip: string,
  subject: string,
): Promise<string> {
  const own = { ...work, head: await withoutOurs(repository, work, subject) };
  return (await replay(repository, own, tip, [...UNSIGNED, "--strategy-option=theirs"])).head ?? tip;
}

/** git would leave each behind as an untracked repository. One that the task has changed stays. */
async function removeDroppedSubmodules(folder: Folder, base: string, tip: string): Promise<void> {
  for (const { path, commit } of await folder.submodules()) {
    if ((await folder.submoduleAt(tip, path)) || (await folder.submoduleAt(base, path)) !== commit) continue;
    const cwd = folder.at(path);
    if (!(await folder.git.with({ cwd }).ask(["status", "--porcelain", "."]))) await removeAll(cwd);
  }
}

/** Merges what has changed on the target since the base. A plain merge would keep what the target has dropped. */
async function mergeInto(
  folder: Folder,
  { base }: Span,
  tip: string,
  target: string,
): Promise<Record<string, string>> {
  const { git } = folder;
  const difference = await git.run([
    "commit-tree",
    "--no-gpg-sign",
    "-p",
    base,
    "-m",
    target,
    `${tip}^{tree}`,
  ]);
  await git.attempt(["update-index", "-q", "--refresh"]);
  const { ok, complaint } = await git.attempt(["cherry-pick", "--no-commit", difference]);
  const conflicts = await noteConflicts(folder);
  if (!ok && Object.keys(conflicts).length === 0)
    throw new GitError(`git could not merge ${target}: ${complaint}`);
  folder.endMerge();
  return conflicts;
}

async function withoutOurs(
  { git }: Pick<Folder, "git">,
  { base, head }: Span,
  subject: string,
): Promise<string> {
  return (await commitsOf(git, base, head)).find(({ message }) => !isOurs(message, subject))?.id ?? base;
}
