import { looseRef } from "./files.js";
import { refOf } from "./target.js";
import type { Worktree } from "./worktree.js";

/** Whose work a commit is. */
export interface Signature {
  taskId: string;
  runId: string;
  agent: string;
  /** The subject of the commits that tx makes for the task. */
  subject: string;
  body: string;
}

/** A commit on a task's branch that the target does not have. */
export interface OwnCommit {
  id: string;
  parents: string[];
  subject: string;
  hasTrailers: boolean;
}

/** The subject of a commit that only holds unfinished work while the branch is brought up to date. */
export const UNFINISHED = "tx: unfinished work";

export function trailersOf({ taskId, runId, agent }: Signature): string {
  return `Tx-Task: ${taskId}\nTx-Run: ${runId}\nTx-Agent: ${agent}\n`;
}

export function commitMessage(signature: Signature, subject = signature.subject): string {
  return [subject, signature.body, trailersOf(signature)].filter(Boolean).join("\n\n").replaceAll("\0", "");
}

/** What was last found of each worktree, and the commits that it followed from. */
const found = new WeakMap<Worktree, { ends: string; commits: OwnCommit[] }>();

/** Newest first. */
export async function ownCommits(worktree: Worktree): Promise<OwnCommit[]> {
  const { base, repository, target } = worktree;
  const [head, tip] = [await worktree.head(), looseRef(repository.commonDir, refOf(target))];
  if (head === base) return [];

  const ends = `${base} ${tip} ${head}`;
  const last = found.get(worktree);
  const commits = tip && last?.ends === ends ? last.commits : await readOwnCommits(worktree);
  found.set(worktree, { ends, commits });
  return commits;
}

async function readOwnCommits({ git, notOwn }: Worktree): Promise<OwnCommit[]> {
  const format = "--format=%H%x01%P%x01%(trailers:key=Tx-Task,valueonly)%x01%s";
  const entries = await git.list([
    "log",
    "-z",
    "--topo-order",
    "--no-show-signature",
    format,
    ...notOwn,
    "HEAD",
    "--",
  ]);

  return entries.map((entry) => {
    const [id = "", parents = "", task, ...subject] = entry.split("\x01");
    return { id, parents: parents.split(" "), subject: subject.join("\x01"), hasTrailers: Boolean(task) };
  });
}

/** Whether tx made it, in which case a later attempt's work is folded into it. */
export function isOurs({ subject, hasTrailers, parents }: OwnCommit, signature: Signature): boolean {
  return hasTrailers && parents.length === 1 && (subject === signature.subject || subject === UNFINISHED);
}
