import type { Git } from "./git.js";

/** What a commit did to one file. Paths are from the repository's top. */
export interface Touch {
  /** Absent for a file that it added. */
  from?: string;
  /** Absent for one that it deleted. */
  to?: string;
}

/** How far back history is read. */
export const RECENT_COMMITS = 500;
const MOST_KEPT = 5000;

/** A commit never changes, so a swarm reads each of them once. */
const touchesByCommit = new Map<string, Touch[]>();

/** What each of the latest commits did, newest first. */
export async function recentTouches(git: Git): Promise<Touch[][]> {
  const listed = await git.ask(["rev-list", "--no-merges", `--max-count=${RECENT_COMMITS}`, "HEAD", "--"]);
  return touchesOf(git, listed ? listed.split("\n") : []);
}

/** What each of some commits, given by their whole ids, did. */
export async function touchesOf(git: Git, commits: readonly string[]): Promise<Touch[][]> {
  if (touchesByCommit.size > MOST_KEPT) touchesByCommit.clear();
  const found = new Map(commits.map((commit) => [commit, touchesByCommit.get(commit)]));
  const unread = commits.filter((commit) => !found.get(commit));

  const args = ["diff-tree", "--stdin", "--always", "--root", "-r", "-z", "-M", "-l300", "--name-status"];
  const words = unread.length > 0 ? await git.list(args, `${unread.join("\n")}\n`) : [];
  let touches: Touch[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    if (found.has(word)) {
      touches = [];
      for (const map of [found, touchesByCommit]) map.set(word, touches);
      continue;
    }
    const path = words[++index];
    if (word.startsWith("R")) touches.push({ from: path, to: words[++index] });
    else touches.push({ from: word === "A" ? undefined : path, to: word === "D" ? undefined : path });
  }
  return commits.map((commit) => found.get(commit) ?? []);
}

/** The last commit that deleted or renamed a file, however long ago. */
export async function lastRemoval(git: Git, path: string): Promise<string | undefined> {
  const search = ["--max-count=1", "--diff-filter=D", "--no-renames", "--no-follow", "--no-show-signature"];
  const commit = await git.run([
    "log",
    ...search,
    "--no-patch",
    "--format=%H",
    "HEAD",
    "--",
    `:(top,literal)${path}`,
  ]);
  return commit || undefined;
}
