import { join } from "node:path";
import type { Folder } from "../folders/folder.js";
import { readIfThere } from "../git/files.js";
import type { Git } from "../git/git.js";
import { readRef, refOf } from "../git/target.js";
import { exclusion } from "./stage.js";
import type { Worktree } from "./worktree.js";

export interface Commit {
  id: string;
  parents: string[];
  tree: string;
  /** The variables that make a new commit by the same author, at the same time. */
  author: Record<string, string>;
  message: string;
}

/** What a task's work starts from, and those of its commits that can stand. Newest first, in one line. */
export interface History {
  base: string;
  commits: Commit[];
}

/** The commits of a line that the first does not have, newest first. */
export async function commitsOf(git: Git, base: string, head: string): Promise<Commit[]> {
  if (base === head) return [];
  const format = `--format=${["%H", "%P", "%T", "%an", "%ae", "%aI", "%B"].join("%x01")}`;
  const entries = await git.list([
    "log",
    "-z",
    "--first-parent",
    "--no-show-signature",
    format,
    head,
    `^${base}`,
    "--",
  ]);

  return entries.map((entry) => {
    const [id = "", parents = "", tree = "", name = "", email = "", date = "", ...message] =
      entry.split("\x01");
    const author = { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_AUTHOR_DATE: date };
    return { id, parents: parents.split(" ").filter(Boolean), tree, author, message: message.join("\x01") };
  });
}

/**
 * Works out what a task's work is, whatever its agent did to its history or branches, and puts HEAD back on
 * its own branch accordingly. The work must have been staged in the index that `git` uses.
 */
export async function straighten(worktree: Worktree, folder: Folder, git: Git): Promise<History> {
  const { base = "", head: left = "" } = worktree.note;
  const head = (await folder.head()) ?? base;
  const line = await commitsOf(git, base, head);
  const history =
    head === left ? { base, commits: line } : await findHistory(worktree, folder, git, head, line);

  const top = history.commits[0]?.id ?? history.base;
  folder.point(top, worktree.branch);
  if (history.base !== base || top !== left) worktree.mark({ base: history.base, head: top });
  return history;
}

async function findHistory(
  worktree: Worktree,
  folder: Folder,
  git: Git,
  head: string,
  line: Commit[],
): Promise<History> {
  const { base = "", head: left = "" } = worktree.note;
  // The user may have made a branch of an earlier attempt's commits.
  const earlier = (await commitsOf(git, base, left)).map(({ id }) => id);
  const own = new Set([...earlier, ...(await unknownToUser(worktree, git, [head]))]);
  const foreign = line.findIndex(({ id }) => !own.has(id));
  const commits = foreign === -1 ? line : line.slice(0, foreign);

  const start = commits.length > 0 ? commits.at(-1)?.parents[0] : head;
  if (!start || (start !== base && !(await startedFrom(start, base, folder, git))))
    return { base, commits: [] };

  // What it merged from the target is no part of its work.
  if (commits.some(({ parents }) => parents.length > 1)) {
    const tip = await readRef(worktree.repository.git, refOf(worktree.target));
    await folder.refresh();
    const merged = tip && (await git.ask(["merge-base", head, tip]));
    return { base: merged && (await git.isAncestor(start, merged)) ? merged : start, commits: [] };
  }
  return { base: start, commits: (await holdExcluded(folder, start, head)) ? [] : commits };
}

/**
 * Whether an agent whose commits lead back to `start` really worked from there, as after a checkout or a
 * hard reset. After an amend, a soft reset or a merge, its files still come from the base that it was given.
 */
async function startedFrom(start: string, base: string, folder: Folder, git: Git): Promise<boolean> {
  const moves = readIfThere(join(folder.gitDir, "logs/HEAD"))
    .split("\n")
    .filter((entry) => entry.split(" ")[1] === start);
  if (moves.some((entry) => /\t(merge|pull)/.test(entry))) return false;
  if (moves.length === 0 && readIfThere(join(folder.gitDir, "logs/HEAD")).includes("\tcommit (amend)"))
    return false;

  const distance = async (commit: string): Promise<number> => {
    const counts = await git.list(["diff-index", "--cached", "--numstat", "-z", commit, "--"]);
    return counts.reduce(
      (sum, entry) => sum + 1 + (Number.parseInt(entry, 10) || 0) + (Number(entry.split("\t")[1]) || 0),
      0,
    );
  };
  return (await distance(start)) <= (await distance(base));
}

/** The commits behind some others that are neither the task's base nor on any ref of the user's own. */
export async function unknownToUser(
  { repository, note }: Worktree,
  git: Git,
  heads: readonly string[],
): Promise<string[]> {
  const refs = await repository.git.run([
    "for-each-ref",
    "--format=%(objectname) %(refname)",
    "refs/heads",
    "refs/tags",
    "refs/remotes",
  ]);
  const theirs = refs
    .split("\n")
    .filter((line) => line && !/ refs\/(heads|remotes\/[^/]+)\/tx(-kept)?\//.test(line));
  const ends = [...heads, `^${note.base}`, ...theirs.map((line) => `^${line.split(" ")[0]}`)];
  // Those that it fetched for itself are not its own either.
  const found = await git.run(
    ["rev-list", "--ignore-missing", "--stdin", "--not", "--remotes"],
    `${ends.join("\n")}\n`,
  );
  return found.split("\n").filter(Boolean);
}

/** A copied secret must not reach the target, even in a commit that a later one undoes. */
async function holdExcluded(folder: Folder, base: string, head: string): Promise<boolean> {
  const log = ["log", "-z", "--format=", "--name-status", "--no-renames", "--no-show-signature"];
  const words = await folder.git.list([...log, head, `^${base}`, "--"]);
  const isExcluded = exclusion(folder);
  return words.some((path, at) => at % 2 === 1 && isExcluded({ path, state: words[at - 1]?.trim() ?? "" }));
}
