import { pathsOf } from "../git/status.js";
import { refOf } from "../git/target.js";
import { commitsOf } from "./history.js";
import { UNFINISHED } from "./signature.js";
import { uncommitted } from "./stage.js";
import type { Worktree } from "./worktree.js";

/** What would be lost with a worktree and its branch. */
export interface Unmerged {
  /** Commits that the target does not have. */
  commits: number;
  /** Uncommitted and untracked files. */
  files: string[];
}

/** It changes nothing, so it may be asked while an agent works. */
export async function unmergedWork(worktree: Worktree): Promise<Unmerged> {
  const { repository, note } = worktree;
  const folder = worktree.findFolder();
  // With its `.git` broken, nothing in it is known to be safe.
  if (folder && !folder.isSound) return { commits: 0, files: ["."] };

  const tip = await worktree.branchTip();
  const saved = tip ? await commitsOf(repository.git, refOf(worktree.target), tip) : [];
  const head = await folder?.head();
  const isNew = folder && head && head !== note.head;
  const newer = isNew ? await commitsOf(folder.git, note.head ?? head, head) : [];

  // The folder still has, as files, what a snapshot was made of.
  const counted = saved.filter(({ message }) => !(folder && message.startsWith(UNFINISHED)));
  return {
    commits: new Set([...counted, ...newer].map(({ id }) => id)).size,
    files: folder ? pathsOf(await uncommitted(folder)) : [],
  };
}
