import { lacksRef, looseRef } from "./files.js";
import { type Git, GitError } from "./git.js";

/** The branch that work lands on: this clone's own, or a remote's. */
export interface Target {
  branch: string;
  remote?: string;
}

/** The remote did not answer, or refused. That may pass. */
export class RemoteError extends GitError {}

/** Where this clone keeps a branch, or what it last saw of a remote's. */
export function refOf({ branch, remote }: Target): string {
  return remote ? `refs/remotes/${remote}/${branch}` : `refs/heads/${branch}`;
}

export function nameOf({ branch, remote }: Target): string {
  return remote ? `${remote}/${branch}` : branch;
}

/** The branch's commit as of now, which for a remote's takes a fetch. Undefined if there is no such branch. */
export async function tipOf(git: Git, target: Target): Promise<string | undefined> {
  const { branch, remote } = target;
  if (remote) {
    const only = ["--no-tags", "--no-recurse-submodules", "--no-write-fetch-head", "--refmap="];
    const refspec = `+refs/heads/${branch}:${refOf(target)}`;
    const { ok, complaint } = await git.attempt(["fetch", "--quiet", ...only, "--", remote, refspec]);
    if (!ok && /couldn't find remote ref/.test(complaint)) return undefined;
    if (!ok) throw new RemoteError(`git could not fetch from ${remote}: ${complaint}`);
  }
  return readRef(git, refOf(target));
}

/** The commit of a ref, by its full name. */
export async function readRef(git: Git, ref: string): Promise<string | undefined> {
  const { commonDir } = git.options;
  const loose = looseRef(commonDir, ref);
  if (loose || (commonDir && lacksRef(commonDir, ref))) return loose || undefined;

  const { ok, stdout, complaint } = await git.attempt(["rev-parse", "--verify", "--quiet", ref]);
  if (!ok && !/^it ended with 1$/.test(complaint)) throw new GitError(`git rev-parse failed: ${complaint}`);
  return ok ? stdout.trim() : undefined;
}

/** By what this clone has seen so far. */
export async function isOnTarget(git: Git, commit: string, target: Target): Promise<boolean> {
  if (looseRef(git.options.commonDir, refOf(target)) === commit) return true;
  return (await git.attempt(["merge-base", "--is-ancestor", commit, refOf(target)])).ok;
}

/** Moves a remote's branch to a commit, or with none, deletes it. Returns git's complaint if it could not. */
export async function push(
  git: Git,
  { branch, remote = "" }: Target,
  commit: string,
  ...flags: string[]
): Promise<string | undefined> {
  const only = ["--no-follow-tags", "--recurse-submodules=no"];
  const { ok, complaint } = await git.attempt([
    "push",
    "--quiet",
    ...only,
    ...flags,
    "--",
    remote,
    `${commit}:refs/heads/${branch}`,
  ]);
  return ok ? undefined : complaint;
}
