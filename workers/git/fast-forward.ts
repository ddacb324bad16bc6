import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findGitDirs } from "../../core/project/checkout.js";
import { some } from "../../core/text/words.js";
import { Family, GIT_GRACE_MS, outlast } from "../processes/family.js";
import { Git, GitError } from "./git.js";
import { findBranch, isBeingRebased, type Repository } from "./repository.js";
import { isOnTarget, push, RemoteError, type Target, tipOf } from "./target.js";

/** How long a dead supervisor's landing is given to finish by itself. */
const PATIENCE_MS = 10 * 60_000;
const HOOK_PATIENCE_MS = 1000;
/** A remote that can be fetched from, and refuses this many pushes, means it. */
const MAX_PUSHES = 3;

export interface Landing {
  runId: string;
  target: Target;
  commit: string;
}

/** Files of the user's that a landing would overwrite. */
export interface InTheWay {
  checkout: string;
  /** The path of that checkout's index. */
  index: string;
  files: string[];
}

export type Advance =
  { kind: "landed" } | { kind: "moved" } | { kind: "blocked"; obstacle: string; inTheWay?: InTheWay };

/** What the user is in the middle of that would stop any landing, as far as can be told without trying one. */
export async function findObstacle(
  repository: Repository,
  { branch, remote }: Target,
): Promise<string | undefined> {
  if (remote) return undefined;
  if (isBeingRebased(repository, branch)) return `a rebase of ${branch} is in progress`;
  const checkout = (await findBranch(repository.git, branch))?.checkout;
  const gitDir = checkout && findGitDirs(checkout)?.gitDir;
  if (gitDir && existsSync(join(gitDir, "MERGE_HEAD"))) return `a merge is in progress in ${checkout}`;

  // Editors take the lock for a moment all the time.
  const lock = gitDir && join(gitDir, "index.lock");
  for (let waits = 0; lock && existsSync(lock); waits++) {
    if (waits === 20) return `git is locked by ${lock}`;
    await sleep(50);
  }
  return undefined;
}

/**
 * Moves the target from one commit on to another. Where the target is checked out, git itself updates the
 * files, and refuses if that would touch anything uncommitted.
 */
export async function fastForward(
  repository: Repository,
  from: string,
  landing: Landing & { supervisorId: string },
): Promise<Advance> {
  const { runId, supervisorId, commit } = landing;
  const target = landing.target.branch;
  // Stopped halfway, it would leave the user's files half updated. So neither a cancel nor the lifeline
  // reaches it: it bears a mark of its own, and recovery waits for it.
  const git = new Git({
    ...repository.git.options,
    signal: undefined,
    env: { TX_LANDING: runId, TX_LANDED_BY: supervisorId },
  });
  if (landing.target.remote) return commit === from ? { kind: "landed" } : pushForward(git, from, landing);

  const branch = await findBranch(git, target);
  if (branch?.tip !== from) return { kind: "moved" };
  if (commit === from) return { kind: "landed" };

  const { ok, complaint } = branch.checkout
    ? await git
        .with({ cwd: branch.checkout, triesOnce: true })
        .attempt([
          "merge",
          "--quiet",
          "--ff-only",
          "--no-squash",
          "--no-overwrite-ignore",
          "--no-verify-signatures",
          commit,
        ])
    : await git.attempt(["update-ref", "-m", `tx: land ${runId}`, `refs/heads/${target}`, commit, from]);

  if (await isOnTarget(git, commit, landing.target)) return { kind: "landed" };
  if (ok || (await findBranch(git, target))?.tip !== from) return { kind: "moved" };
  return { kind: "blocked", ...obstacleIn(complaint, branch.checkout ?? target) };
}

/** Ends what the user's hooks have left running after a supervisor's landings. */
export function endLandingHooks(supervisorId: string): Promise<void> {
  return outlast(`TX_LANDED_BY=${supervisorId}`, HOOK_PATIENCE_MS);
}

/** Finds out from git whether a landing that its supervisor did not live to record has happened. */
export async function hasLanded({ git }: Repository, { runId, target, commit }: Landing): Promise<boolean> {
  if (await isOnTarget(git, commit, target)) return true;
  // What its hooks go on to do says nothing more.
  const landing = new Family({ tag: `TX_LANDING=${runId}`, outputs: [], leaders: [], isWatched: false });
  for (const deadline = performance.now() + PATIENCE_MS; landing.living().length > 0; await sleep(50)) {
    if (await isOnTarget(git, commit, target)) return true;
    if (performance.now() > deadline) await landing.end(GIT_GRACE_MS);
  }
  // If the remote cannot be asked now, the task's next run asks it.
  if (target.remote) await tipOf(git, target).catch(() => {});
  return isOnTarget(git, commit, target);
}

/** A plain push, which the remote refuses if its branch has moved. Its answer can be lost, so the branch is asked. */
async function pushForward(git: Git, from: string, { target, commit }: Landing): Promise<Advance> {
  for (let tries = 1; ; tries++) {
    const complaint = await push(git, target, commit);
    if (!complaint) return { kind: "landed" };

    const tip = await tipOf(git, target).catch((error: unknown) =>
      error instanceof RemoteError ? error : Promise.reject(error),
    );
    if (tip instanceof RemoteError) return { kind: "blocked", obstacle: tip.message.split("\n", 1)[0] ?? "" };
    if (await isOnTarget(git, commit, target)) return { kind: "landed" };
    if (tip !== from) return { kind: "moved" };
    if (tries === MAX_PUSHES) throw new GitError(`${target.remote} refused the push: ${complaint}`);
  }
}

/** What a person must clear away. Any other failure is thrown. */
function obstacleIn(complaint: string, place: string): { obstacle: string; inTheWay?: InTheWay } {
  const files = [...complaint.matchAll(/^\t(.+)$|working tree file '(.+)' would be/gm)].map(
    ([, listed, named]) => listed ?? named ?? "",
  );
  if (files.length > 0) {
    const inTheWay = { checkout: place, index: join(findGitDirs(place)?.gitDir ?? "", "index"), files };
    return { obstacle: `uncommitted files in ${place} are in the way: ${some(files, 10)}`, inTheWay };
  }
  if (/not concluded|unmerged files|resolve your current index/.test(complaint))
    return { obstacle: `a merge is in progress in ${place}` };

  const [, lock] = /'([^']+\.lock)': File exists/.exec(complaint) ?? [];
  if (lock) return { obstacle: `git is locked by ${lock}` };
  throw new GitError(`git could not move the target: ${complaint}`);
}
