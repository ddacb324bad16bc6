import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Folder } from "../folders/folder.js";
import type { Git } from "../git/git.js";
import { clearFlags, covering, type FileState, isUntracked, pathsOf, statusOf } from "../git/status.js";

export interface Staged {
  /** What differed from HEAD, as it was before. */
  work: FileState[];
  /** What was staged or committed, and is no part of the work. */
  leftOut: string[];
  /** Repositories that were made inside it, whose files git cannot commit. */
  nested: string[];
  /** What git ignores, but for the folder's extras. */
  ignored: string[];
}

/** Makes the test of whether a file is no part of a task's work: an extra that git does not track, or tx's own. */
export function exclusion(folder: Folder): (file: FileState) => boolean {
  const isExtra = covering(folder.extras);
  return (file) =>
    file.path.startsWith(`${folder.source.prefix}.tx/`) ||
    ((isUntracked(file) || file.state.includes("A")) && isExtra(file.path));
}

/** The work in a folder that is not committed. */
export async function uncommitted(folder: Folder): Promise<FileState[]> {
  const isExcluded = exclusion(folder);
  return (await statusOf(folder.git)).filter((file) => file.state !== "!!" && !isExcluded(file));
}

/** Makes the index that `git` uses hold the task's work, and nothing else that differs from its base. */
export async function stageWork(folder: Folder, git: Git, base: string): Promise<Staged> {
  const isExcluded = exclusion(folder);
  const found = await statusOf(git);
  const changed = found.filter(({ state }) => state !== "!!");
  const own = changed.filter((file) => !isExcluded(file));
  const nested = own.filter(({ state, path }) => state === "??" && path.endsWith("/"));
  const work = own.filter((file) => !nested.includes(file));

  const add = ["add", "--all", ...((await folder.isSparse()) ? ["--sparse"] : [])];
  const unstaged = work.filter(({ state }) => state[1] !== " ");
  if (unstaged.length > 0 && work.length === changed.length) await git.run(add);
  else await git.runOn(add, pathsOf(unstaged));

  const mayHoldStrays =
    changed.some((file) => !isUntracked(file) && isExcluded(file)) || (await folder.head()) !== base;
  const words = mayHoldStrays
    ? await git.list(["diff-index", "--cached", "--name-status", "-z", base, "--"])
    : [];
  const leftOut = words.filter(
    (path, at) => at % 2 === 1 && isExcluded({ path, state: words[at - 1] ?? "" }),
  );
  await git.runOn(["reset", "--quiet", base], leftOut);

  const ignored = pathsOf(found.filter((file) => file.state === "!!" && !isExcluded(file)));
  return { work, leftOut, nested: pathsOf(nested), ignored };
}

/** Has git look again at files that it was told to take as unchanged. Their edits are work like any other. */
export async function unhide({ git, path: top }: Folder): Promise<void> {
  const entries = await git.list(["ls-files", "-v", "-z"]);
  const hidden = entries.filter(
    (entry) => /^[a-z]/.test(entry) || (entry.startsWith("S") && existsSync(join(top, entry.slice(2)))),
  );
  await clearFlags(
    git,
    hidden.map((entry) => entry.slice(2)),
  );
}

/** Unstages new files, so that adding one to `.gitignore` keeps it out. Those that were forced in stay. */
export async function unstageNewFiles({ git, path: top }: Folder): Promise<void> {
  const added = await git.list([
    "diff-index",
    "--cached",
    "--name-only",
    "--diff-filter=A",
    "-z",
    "HEAD",
    "--",
  ]);
  if (added.length === 0) return;
  const forced = new Set(await git.list(["ls-files", "-z", "--cached", "--ignored", "--exclude-standard"]));
  const isPlain = (path: string): boolean =>
    existsSync(join(top, path)) && !existsSync(join(top, path, ".git"));
  const paths = added.filter((path) => !forced.has(path) && isPlain(path));
  if (paths.length > 0)
    await git.run(["update-index", "--force-remove", "-z", "--stdin"], `${paths.join("\0")}\0`);
}
