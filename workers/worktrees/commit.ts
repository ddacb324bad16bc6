import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { some } from "../../core/text/words.js";
import { together } from "../../core/together.js";
import type { Folder } from "../folders/folder.js";
import { userConfig } from "../git/config.js";
import { namesIn, removeAll } from "../git/files.js";
import { GitError } from "../git/git.js";
import type { Span } from "../git/replay.js";
import { pathsOf } from "../git/status.js";
import { hasMarkers, isRebasing } from "./conflicts.js";
import { type Commit, commitsOf, straighten } from "./history.js";
import { commitMessage, isOurs, type Signature, signed } from "./signature.js";
import { type Staged, stageWork, uncommitted, unhide } from "./stage.js";
import type { Worktree } from "./worktree.js";

/** A formatter that fails when it has rewritten a file passes the next time. Several may take turns. */
const MAX_COMMIT_TRIES = 3;

/** No agent can mend this: a key that cannot sign, or a hook that refuses the message that tx wrote. */
export class CannotCommit extends GitError {}

export interface Committed extends Span, Pick<Staged, "leftOut" | "ignored"> {
  /** Whether the agent's own commits are among them. */
  hasOwnCommits: boolean;
}

/**
 * Commits a task's work and gives it to the user's repository, where the caller must `keep` it. All of it passes
 * through the user's hooks, even what the agent has committed without them. The agent's commits stay, unless
 * `squash` is set, and tx adds one of its own for the rest, however many attempts that took.
 */
export async function commitWork(
  worktree: Worktree,
  signature: Signature,
  squash = false,
): Promise<Committed> {
  const folder = await worktree.mendedFolder();
  if (isRebasing(folder.gitDir)) throw new GitError("a rebase was left unfinished; continue or abort it");
  if (worktree.hasNewIndex(folder)) await unhide(folder);

  const staged = await stageWork(folder, folder.git, worktree.note.base ?? "");
  await refuseUncommittable(folder, staged);
  const { base, commits } = await straighten(worktree, folder, folder.git);
  const first = squash ? -1 : commits.findIndex(({ message }) => !isOurs(message, signature.subject));
  const own = first === -1 ? [] : commits.slice(first);

  let head = base;
  folder.endMerge();
  if (own.length > 0 || (await differsFrom(folder, base, staged))) {
    const isAllCommitted = own[0] && own[0].tree === (await folder.git.run(["write-tree"]));
    folder.point(base, worktree.branch);
    try {
      head = await commitThroughHooks(folder, base, isAllCommitted ? own[0] : undefined, signature);
      if (own.length > 0) head = await signAgain(folder, own, head, signature);
    } finally {
      folder.point(head === base ? (commits[0]?.id ?? base) : head, worktree.branch);
    }
  }

  if (folder.enclosure && head !== base) head = await signOutside(worktree, folder, { base, head });
  folder.point(head, worktree.branch);
  // git lists the objects while the note goes to the disk.
  await together([
    head !== base && folder.handBack(head),
    nextTurn().then(() => worktree.markReady(folder, { base, head }, { conflicts: undefined })),
  ]);
  return { base, head, leftOut: staged.leftOut, ignored: staged.ignored, hasOwnCommits: own.length > 0 };
}

async function refuseUncommittable(folder: Folder, { work, nested }: Staged): Promise<void> {
  if (nested[0])
    throw new GitError(
      `${nested[0]} is a git repository of its own, so its files cannot be committed; remove its .git`,
    );

  const marked = pathsOf(work.filter(({ state, path }) => /U|AA/.test(state) && hasMarkers(folder, path)));
  if (marked.length > 0)
    throw new GitError(`a merge was left unfinished, with conflict markers in ${some(marked, 20)}`);

  for (const { path } of await folder.submodules()) {
    const inner = folder.git.with({ cwd: join(folder.path, path) });
    if (existsSync(join(folder.path, path, ".git")) && (await inner.run(["status", "--porcelain"])))
      throw new GitError(`the submodule ${path} has uncommitted changes; commit them in it, or undo them`);
  }
}

/** A change that was staged and then undone comes to nothing. */
async function differsFrom(folder: Folder, base: string, { work }: Staged): Promise<boolean> {
  const isAtBase = (await folder.head()) === base;
  if (isAtBase && work.some(({ state }) => state === "??" || /^( D|[MAD] )$/.test(state))) return true;
  return !(await folder.git.attempt(["diff-index", "--cached", "--quiet", base, "--"])).ok;
}

/** Makes one commit of all the work. Where the agent has committed it all, its last message is the one tried. */
async function commitThroughHooks(
  folder: Folder,
  base: string,
  last: Commit | undefined,
  signature: Signature,
): Promise<string> {
  const { git, gitDir, source } = folder;
  const message = last ? last.message : commitMessage(signature);
  const hasHooks =
    namesIn(join(gitDir, "hooks")).length > 0 || Boolean((await userConfig(source)).get("core.hookspath"));
  // git writes this once the pre-commit hook has passed.
  const draft = (): string => join(folder.gitDir, "COMMIT_EDITMSG");

  for (let tries = 1; ; tries++) {
    rmSync(draft(), { force: true });
    const { ok, complaint } = await git
      .with({ isOnline: hasHooks })
      .attempt(["commit", "--quiet", "--allow-empty", "--cleanup=whitespace", "--file=-"], message);
    if (ok) break;

    if (/failed to write commit object/.test(complaint))
      throw new CannotCommit(`git could not sign the commit: ${complaint}`);
    if (existsSync(draft()) && !last)
      throw new CannotCommit(
        `a hook refuses tx's commit message "${signature.subject}", which commit_message can change: ${complaint}`,
      );

    const wasRewritten = (await uncommitted(folder)).some(({ state }) => /^.[MD]$/.test(state));
    if (!wasRewritten || tries === MAX_COMMIT_TRIES) throw new GitError(`git commit failed: ${complaint}`);
    await stageWork(folder, git, base);
  }

  if (hasHooks) await restoreCommitted(folder);
  return (await folder.head()) as string;
}

/** Makes the agent's commits anew with tx's trailers, and one on top if the whole of the work has more. */
async function signAgain(
  { git, source, enclosure }: Folder,
  own: Commit[],
  whole: string,
  signature: Signature,
): Promise<string> {
  const sign = !enclosure && (await userConfig(source)).isOn("commit.gpgsign") ? ["-S"] : [];
  const base = own.at(-1)?.parents[0] as string;
  let head = base;
  for (const { tree, author, message } of own.toReversed())
    head = await git
      .with({ env: author })
      .run(["commit-tree", ...sign, "-p", head, tree], signed(message, signature));

  const [{ tree, message }] = (await commitsOf(git, base, whole)) as [Commit];
  if (tree === own[0]?.tree) return head;
  // A hook may have added to the message, as well as to the files.
  const isOwnMessage = isOurs(message, signature.subject);
  return git.run(
    ["commit-tree", ...sign, "-p", head, tree],
    isOwnMessage ? message : commitMessage(signature),
  );
}

/** A sandbox has no key. So where the user signs commits, they are brought out and made again. */
async function signOutside(worktree: Worktree, folder: Folder, work: Span): Promise<string> {
  const { git } = folder.source;
  if (!(await userConfig(folder.source)).isOn("commit.gpgsign")) return work.head;
  await folder.handBack(work.head);
  await worktree.keep(work);

  let head = work.base;
  for (const { tree, author, message } of (await commitsOf(git, work.base, work.head)).toReversed()) {
    const made = await git.with({ env: author }).attempt(["commit-tree", "-S", "-p", head, tree], message);
    if (!made.ok) throw new CannotCommit(`git could not sign the commit: ${made.complaint}`);
    head = made.stdout.trim();
  }
  await folder.refresh();
  return head;
}

/** Undoes what a hook has changed besides the commit. Ignored files stay. */
export async function restoreCommitted(folder: Folder): Promise<void> {
  const made = await uncommitted(folder);
  for (const { state, path } of made) if (state === "??") await removeAll(folder.at(path));
  if (made.length > 0) await folder.git.run(["reset", "--quiet", "--hard"]);
}
