import { randomUUID } from "node:crypto";
import { copyFileSync, existsSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import type { Folder } from "../folders/folder.js";
import type { Git } from "../git/git.js";
import type { Span } from "../git/replay.js";
import { isRebasing, unresolved } from "./conflicts.js";
import { straighten } from "./history.js";
import { unfinishedMessage } from "./signature.js";
import { stageWork, unhide } from "./stage.js";
import type { Saved, Worktree } from "./worktree.js";

/**
 * Brings all of a task's work back to its branch in the user's repository, with a commit on top for what
 * is uncommitted. The folder's files and index are not touched. Returns the work, if there is any.
 */
export async function saveWork(worktree: Worktree): Promise<Saved | undefined> {
  const found = worktree.findFolder();
  // Half of a merge would be of no use elsewhere, where the same conflict is met and explained.
  if (!found || isRebasing(found.gitDir) || unresolved(worktree, found).length > 0)
    return worktree.note.saved;

  const folder = await worktree.mendedFolder();
  if (worktree.hasNewIndex(folder)) await unhide(folder);
  const work = await withScratchIndex(folder.git, folder.gitDir, async (git) => {
    await stageWork(folder, git, worktree.note.base ?? "");
    const { base, commits } = await straighten(worktree, folder, git);
    const [parent, tree] = [commits[0]?.id ?? base, await git.run(["write-tree"])];
    if (tree === (commits[0]?.tree ?? (await git.treeOf(base)))) return { base, head: parent };

    const made = `${parent} ${tree}`;
    const { saved } = worktree.note;
    const commit = ["commit-tree", "--no-gpg-sign", "-p", parent, tree];
    const isSame = saved?.made === made && (await folder.holds(saved.head));
    return {
      base,
      head: isSame ? saved.head : await git.run(commit, unfinishedMessage(worktree.taskId)),
      made,
    };
  });

  const isSaved = worktree.note.saved?.head === work.head && (await worktree.branchTip()) === work.head;
  if (isSaved) return worktree.note.saved;
  if (work.head !== work.base) await folder.handBack(work.head);
  await worktree.keep(work);
  return worktree.note.saved;
}

/**
 * Makes a commit from elsewhere the task's work: one that another clone pushed, or that a person put on its
 * branch. Work here that is newer than `known` is put on a branch of its own, whose name is returned.
 */
export async function adoptWork(
  worktree: Worktree,
  commit: string,
  tip: string,
  known?: string,
): Promise<string | undefined> {
  const { git } = worktree.repository;
  const own = await saveWork(worktree);
  const isNewer =
    own && own.head !== known && !(await git.attempt(["diff", "--quiet", own.head, commit, "--"])).ok;
  const kept = isNewer ? await keepApart(worktree, own.head) : undefined;

  const work = await spanOf(git, commit, tip, own?.base ?? worktree.note.base);
  worktree.mark({ folder: undefined });
  await worktree.keep(work);
  return kept;
}

/** Puts a commit of a task's work on a branch that tx never moves or deletes, and returns its name. */
export async function keepApart({ repository, branch }: Worktree, commit: string): Promise<string> {
  const kept = `${branch.replace("/", "-kept/")}-${commit.slice(0, 7)}`;
  await repository.git.run(["update-ref", `refs/heads/${kept}`, commit]);
  return kept;
}

/** What a folder's files come to just now, as a tree in its own repository. Its agent may be at work. */
export function glimpse({ note }: Worktree, folder: Folder): Promise<Span> {
  return withScratchIndex(folder.git, folder.gitDir, async (git) => {
    await stageWork(folder, git, note.base ?? "");
    return { base: note.base ?? "HEAD", head: await git.run(["write-tree"]) };
  });
}

/** Where a commit's work starts: at the target, or at a later base that the target has since dropped. */
export async function spanOf(git: Git, head: string, tip: string, base?: string): Promise<Span> {
  const fork = (await git.ask(["merge-base", head, tip])) ?? base ?? tip;
  const isLater = base && (await git.isAncestor(base, head)) && (await git.isAncestor(fork, base));
  return { base: isLater ? base : fork, head };
}

async function withScratchIndex<Result>(
  git: Git,
  gitDir: string,
  work: (git: Git) => Promise<Result>,
): Promise<Result> {
  const [index, scratch] = [join(gitDir, "index"), join(gitDir, `tx-index-${randomUUID()}`)];
  if (existsSync(index)) {
    // git trusts no file's time that is as late as the index's own.
    const { atime, mtime } = statSync(index);
    copyFileSync(index, scratch);
    utimesSync(scratch, atime, new Date(mtime.getTime() - 1));
  }
  return work(git.with({ env: { GIT_INDEX_FILE: scratch } })).finally(() => rmSync(scratch, { force: true }));
}
