import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf, TxError } from "../../core/errors.js";
import type { GitDirs } from "../../core/project/checkout.js";
import { shellWord } from "../../core/text/words.js";
import { findProgram } from "../find-program.js";
import type { Grant } from "../sandbox/enclosure.js";
import { isCheckedOut, looseRef, namesIn, readIfThere } from "./files.js";
import { Git } from "./git.js";
import { type Target, tipOf } from "./target.js";
import { dropBlankTaskRef } from "./task-refs.js";

/** The git repository that a project is in. */
export interface Repository extends GitDirs {
  git: Git;
  /** The project's folder below the top, with a final slash; or empty. */
  prefix: string;
  /** What confines its folders. With null nothing does, and when this is absent, each stays as it was last used. */
  sandbox?: Grant | null;
}

export interface Branch {
  tip: string;
  /** The working tree in which it is checked out, if any. */
  checkout: string | null;
}

/** The repository around a project, or the reason why worktrees cannot be used there. */
export async function findRepository(root: string): Promise<Repository | string> {
  if (!findProgram("git", root)) return "git is not installed";
  const git = new Git({ cwd: root });
  const found = await git.attempt([
    "rev-parse",
    "--git-common-dir",
    "--absolute-git-dir",
    "--show-toplevel",
    "--show-prefix",
  ]);
  if (!found.ok && /not a git repository/.test(found.complaint)) return "this is not a git repository";
  if (!found.ok) throw refusal(`git cannot use this repository: ${found.complaint}`, "mend that");

  const [shared = "", gitDir = "", top = "", prefix = ""] = found.stdout.split("\n");
  const commonDir = realpathSync(resolve(root, shared));
  if (!(await hasCommit(git, commonDir))) return "the repository has no commit yet";
  if (prefix && (await git.attempt(["check-ignore", "--quiet", "."])).ok) return "git ignores this folder";
  return { git: git.with({ cwd: top, commonDir }), top, gitDir, commonDir, prefix };
}

/** It reads every ref, as bringing work back does, and so finds one that would make that fail. */
async function hasCommit(git: Git, commonDir: string): Promise<boolean> {
  // Another worktree may be half made, with a HEAD that cannot be read.
  const { ok, stdout, complaint } = await git.attempt([
    "rev-list",
    "--max-count=1",
    "--single-worktree",
    "--all",
  ]);
  if (ok) return stdout !== "";

  const [, ref] = /bad object (refs\/\S+)/.exec(complaint) ?? [];
  if (!ref) throw refusal(`git cannot use this repository: ${complaint}`, "mend that");
  if (dropBlankTaskRef(commonDir, ref)) return hasCommit(git, commonDir);
  throw refusal(`the ref ${ref} is damaged`, "`git fsck` says how; restore or delete it");
}

/** Chooses the branch to land on, and refuses at once whatever would make every landing fail. */
export async function chooseTarget(
  repository: Repository,
  { into, remote }: { into?: string; remote?: string },
  cwd: string,
): Promise<Target> {
  const { git } = repository;
  const target = into ?? (await currentBranch(repository, cwd));
  if (!target)
    throw refusal(
      "HEAD is detached, so there is no branch to land on",
      "check out a branch, name one with --into",
    );

  await (remote ? checkRemote(git, { branch: target, remote }) : checkLocal(repository, target));

  for (const role of ["GIT_AUTHOR_IDENT", "GIT_COMMITTER_IDENT"]) {
    if ((await git.attempt(["var", role])).ok) continue;
    throw refusal("git has no identity to commit with", "set user.name and user.email with `git config`");
  }
  return { branch: target, remote };
}

async function checkRemote(git: Git, target: Required<Target>): Promise<void> {
  const { branch, remote } = target;
  if (!(await git.run(["remote"])).split("\n").includes(remote))
    throw new TxError(
      "git_error",
      `this repository has no remote named ${remote}`,
      "`git remote -v` lists them",
    );

  const tip = await tipOf(git, target).catch((error: unknown) => {
    throw new TxError("git_error", messageOf(error), "git must reach it without asking for a password");
  });
  if (!tip)
    throw new TxError(
      "git_error",
      `${remote} has no branch ${branch}`,
      `push it with \`git push ${shellWord(remote)} ${shellWord(branch)}\`, or name another with --into`,
    );
}

async function checkLocal(repository: Repository, target: string): Promise<void> {
  const { git } = repository;
  const branch = await findBranch(git, target);
  if (!branch)
    throw refusal(
      `the target branch ${target} does not exist`,
      `create it with \`git branch ${shellWord(target)}\`, name another with --into`,
    );

  const isMerging =
    branch.checkout &&
    (await git.with({ cwd: branch.checkout }).attempt(["rev-parse", "--verify", "--quiet", "MERGE_HEAD"])).ok;
  if (isMerging || isBeingRebased(repository, target)) {
    throw refusal(`a ${isMerging ? "merge" : "rebase"} is in progress on ${target}`, "finish or abort it");
  }
}

export async function findBranch(git: Git, name: string): Promise<Branch | undefined> {
  const ref = `refs/heads/${name}`;
  const { cwd, commonDir } = git.options;
  const usual = commonDir === join(cwd, ".git") && isCheckedOut(commonDir, name) && looseRef(commonDir, ref);
  if (usual) return { tip: usual, checkout: cwd };

  const lines = await git.run(["for-each-ref", "--format=%(refname)%00%(objectname)%00%(worktreepath)", ref]);
  const [, tip, checkout] =
    lines
      .split("\n")
      .map((line) => line.split("\0"))
      .find(([found]) => found === ref) ?? [];
  return tip ? { tip, checkout: checkout || null } : undefined;
}

/** During a rebase the branch looks as if it were checked out nowhere, but must not be moved. */
export function isBeingRebased(repository: Repository, branch: string): boolean {
  const names = gitDirsOf(repository).flatMap((folder) =>
    ["rebase-merge", "rebase-apply"].map((kind) => join(folder, kind, "head-name")),
  );
  return names.some((path) => readIfThere(path).trim() === `refs/heads/${branch}`);
}

export function isCheckedOutAnywhere(repository: Repository, branch: string): boolean {
  return gitDirsOf(repository).some((gitDir) => isCheckedOut(gitDir, branch));
}

function gitDirsOf({ commonDir }: Repository): string[] {
  const linked = join(commonDir, "worktrees");
  return [commonDir, ...namesIn(linked).map((name) => join(linked, name))];
}

/** The branch checked out where tx was started, which may be a linked worktree of the user's own. */
export async function currentBranch(
  { git, commonDir }: Repository,
  cwd: string,
): Promise<string | undefined> {
  const here = await git.with({ cwd }).attempt(["rev-parse", "--git-common-dir"]);
  const isSameRepository = here.ok && resolve(cwd, here.stdout.trimEnd()) === commonDir;
  const head = await (isSameRepository ? git.with({ cwd }) : git).attempt([
    "symbolic-ref",
    "--quiet",
    "HEAD",
  ]);
  return head.ok ? head.stdout.trim().replace(/^refs\/heads\//, "") : undefined;
}

function refusal(message: string, remedy: string): TxError {
  return new TxError("git_error", message, `${remedy}, or work in place with --isolation none`);
}
