import { existsSync } from "node:fs";
import { join } from "node:path";
import { isRebasing, stageWork } from "./commit.js";
import { GitError } from "./git.js";
import {
  commitMessage,
  type OwnCommit,
  ownCommits,
  type Signature,
  trailersOf,
  UNFINISHED,
} from "./history.js";
import type { Worktree } from "./worktree.js";

/** Run after each replayed commit. The trailers come in the environment, so no text meets the shell. */
const ADD_TRAILERS = `git log -1 --no-show-signature --format=%B | grep -q '^Tx-Task: ' || { git log -1 --no-show-signature --format=%B | git interpret-trailers --no-divider --trailer "Tx-Task: $TX_TRAILER_TASK" --trailer "Tx-Run: $TX_TRAILER_RUN" --trailer "Tx-Agent: $TX_TRAILER_AGENT" | git commit --quiet --amend --no-verify --allow-empty --cleanup=whitespace --file=-; }`;

/**
 * Puts a clean worktree's commits on top of the target's tip, each with its trailers. Returns the files in
 * conflict; if there are any, the worktree is left in the middle of a merge, with markers for the agent.
 */
export async function catchUp(worktree: Worktree, tip: string, signature: Signature): Promise<string[]> {
  const conflicts = await combine(worktree, tip, signature);
  if (conflicts.length > 0) return worktree.markConflicts(conflicts);
  worktree.markBase(tip);
  return [];
}

async function combine(worktree: Worktree, tip: string, signature: Signature): Promise<string[]> {
  const { git, target } = worktree;
  const commits = await ownCommits(worktree);
  if (commits.length === 0) {
    await git.run(["reset", "--quiet", "--keep", tip]);
    return [];
  }

  const isLinear = commits.every(({ parents }) => parents.length === 1);
  const isUpToDate = commits.some(({ parents }) => parents.includes(tip));
  const isSigned = isLinear ? commits.every(({ hasTrailers }) => hasTrailers) : commits[0]?.hasTrailers;
  if (isUpToDate && isSigned) return [];
  if (isLinear && (await rebase(worktree, tip, signature, commits))) return [];

  // A branch that holds a merge cannot be replayed without meeting its conflicts again.
  if (!isUpToDate) {
    const merged = await git.attempt([
      "merge",
      "--quiet",
      "--no-ff",
      "--no-commit",
      "--no-verify-signatures",
      tip,
    ]);
    const conflicts = await unmergedFiles(worktree);
    if (conflicts.length > 0) return conflicts;
    if (!merged.ok) throw new GitError(`git merge failed: ${merged.complaint}`);
  }
  const subject = isUpToDate ? signature.subject : `Merge ${target.branch} into ${worktree.branch}`;
  await git.run(
    ["commit", "--quiet", "--allow-empty", "--cleanup=whitespace", "--file=-"],
    `${subject}\n\n${trailersOf(signature)}`,
  );
  return [];
}

/** Brings a worktree that an earlier attempt left, in any state, up to the tip. Returns the files in conflict. */
export async function resumeWorktree(
  worktree: Worktree,
  tip: string,
  signature: Signature,
): Promise<string[]> {
  const { git, gitDir = "" } = worktree;
  worktree.unlock();
  if (isRebasing(worktree)) await abortRebase(worktree);
  if (existsSync(join(gitDir, "MERGE_HEAD"))) return worktree.markConflicts(await unmergedFiles(worktree));
  if (worktree.unresolved().length > 0) return worktree.unresolved();

  const head = await worktree.head();
  if (head !== tip && !(await git.attempt(["merge-base", "--is-ancestor", tip, head])).ok) {
    // What cannot be committed as it is, the agent is about to be told of. It starts from where it was.
    const staged = await stageWork(worktree).catch((error: unknown) =>
      error instanceof GitError ? undefined : Promise.reject(error),
    );
    if (!staged) return [];
    if (staged.hasWork)
      await git.run(["commit", "--quiet", "--no-verify", "--file=-"], commitMessage(signature, UNFINISHED));

    const conflicts = await catchUp(worktree, tip, signature);
    if (conflicts.length > 0) return conflicts;
  }

  const [latest] = await ownCommits(worktree);
  if (latest?.subject === UNFINISHED) await git.run(["reset", "--quiet", "--mixed", "HEAD^"]);
  return [];
}

async function rebase(
  worktree: Worktree,
  tip: string,
  signature: Signature,
  commits: OwnCommit[],
): Promise<boolean> {
  const env = {
    TX_TRAILER_TASK: signature.taskId,
    TX_TRAILER_RUN: signature.runId,
    TX_TRAILER_AGENT: signature.agent,
  };
  const git = worktree.git.with({ env: { ...worktree.git.options.env, ...env } });
  const sign = commits.every(({ hasTrailers }) => hasTrailers) ? [] : ["--exec", ADD_TRAILERS];

  if (
    (
      await git.attempt([
        "rebase",
        "--quiet",
        "--merge",
        "--empty=drop",
        "--no-autosquash",
        ...sign,
        "--onto",
        tip,
        `${commits.at(-1)?.id}^`,
      ])
    ).ok
  )
    return true;
  if (isRebasing(worktree)) await abortRebase(worktree);
  return false;
}

/** One that was killed as it began has too little on disk to be aborted, and has changed nothing. */
async function abortRebase({ git }: Worktree): Promise<void> {
  if (!(await git.attempt(["rebase", "--abort"])).ok) await git.run(["rebase", "--quit"]);
}

function unmergedFiles({ git }: Worktree): Promise<string[]> {
  return git.list(["diff", "-z", "--name-only", "--diff-filter=U"]);
}
