import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { tryJson } from "../../core/text/json.js";
import { isCheckedOut, looseRef, readIfThere } from "./files.js";
import { type Git, GitError } from "./git.js";
import { findBranch, type Repository } from "./repository.js";
import { refOf, type Target } from "./target.js";

/** Kept beside a worktree, where neither git nor an agent's clean-up reaches it. */
interface Note {
  taskId: string;
  target: string;
  remote?: string;
  /** While it is being made or removed, it holds nobody's work and may be wiped. */
  isDisposable: boolean;
  /** Files that were copied in or made by the set-up. They are never committed. */
  extras: string[];
  /** The commit of the target that it was last brought up to. */
  base?: string;
  /** Files that were left with conflict markers. Staging one makes git forget that. */
  conflicts?: string[];
  /** The run whose finished work it holds. */
  finishedBy?: string;
  /** The commit of its branch on the remote that it was last pushed to or made from. */
  seen?: string;
  /** No agent has worked in it since then. */
  isPushed?: boolean;
}

/** A line of `git status`. */
export interface Change {
  /** The state in the index, then that in the working tree. */
  state: string;
  path: string;
}

/** One task's worktree and branch, whether or not they exist yet. */
export class Worktree {
  readonly repository: Repository;
  readonly taskId: string;
  readonly path: string;
  readonly branch: string;
  #note: Note;

  constructor(repository: Repository, parent: string, taskId: string, { branch: target, remote }: Target) {
    // Imported ids may hold anything.
    const name = taskId.replace(/[^A-Za-z0-9-]|^-/g, (found) => `_${found.charCodeAt(0).toString(16)}`);
    this.repository = repository;
    this.taskId = taskId;
    this.path = join(parent, name);
    this.branch = `tx/${name}`;
    this.#note = {
      isDisposable: false,
      extras: [],
      ...readNote(`${this.path}.json`),
      taskId,
      target,
      remote,
    };
  }

  static all(repository: Repository, parent: string): Worktree[] {
    const names = existsSync(parent) ? readdirSync(parent).filter((name) => name.endsWith(".json")) : [];
    const notes = names.flatMap((name) => readNote(join(parent, name)) ?? []);
    return notes.map(
      ({ taskId, target, remote }) => new Worktree(repository, parent, taskId, { branch: target, remote }),
    );
  }

  /** The same worktree, used through another git. */
  through(git: Git): Worktree {
    return new Worktree({ ...this.repository, git }, dirname(this.path), this.taskId, this.target);
  }

  get target(): Target {
    return { branch: this.#note.target, remote: this.#note.remote };
  }

  get finishedBy(): string | undefined {
    return this.#note.finishedBy;
  }

  get seen(): string | undefined {
    return this.#note.seen;
  }

  get isPushed(): boolean {
    return this.#note.isPushed === true;
  }

  /** The project's own folder in it. */
  get cwd(): string {
    return resolve(this.path, this.repository.prefix);
  }

  get isDisposable(): boolean {
    return this.#note.isDisposable;
  }

  /** What its own commits are not, even if the target has since been rewound past them. As git's arguments. */
  get notOwn(): string[] {
    return [
      "--ignore-missing",
      `^${refOf(this.target)}`,
      ...(this.#note.base ? [`^${this.#note.base}`] : []),
    ];
  }

  get base(): string | undefined {
    return this.#note.base;
  }

  get extras(): readonly string[] {
    return this.#note.extras;
  }

  /** Its folder inside the repository's `.git`, if the link to that is intact. */
  get gitDir(): string | undefined {
    const [, link] = /^gitdir: (.+)/.exec(readIfThere(join(this.path, ".git"))) ?? [];
    return link && existsSync(resolve(this.path, link, "HEAD")) ? resolve(this.path, link) : undefined;
  }

  /** It is told where it is, so that with a broken link it cannot fall through to the user's checkout. */
  get git(): Git {
    const { gitDir, path } = this;
    if (!gitDir) throw new GitError(`${path} is no longer a git worktree: its .git file is gone or broken`);
    return this.repository.git.with({ cwd: path, prefix: [`--git-dir=${gitDir}`, `--work-tree=${path}`] });
  }

  async head(): Promise<string> {
    const { gitDir, branch, repository } = this;
    const loose =
      gitDir && isCheckedOut(gitDir, branch) && looseRef(repository.commonDir, `refs/heads/${branch}`);
    return loose || this.git.run(["rev-parse", "HEAD"]);
  }

  /** Makes sure that it exists. Returns true if it is new, and so must be furnished and marked ready. */
  async ensure(): Promise<boolean> {
    const { git, commonDir } = this.repository;
    if (existsSync(this.path) && !this.isDisposable) {
      if (!this.gitDir) await git.attempt(["worktree", "repair", this.path]);
      if (this.gitDir) return false;
      // Whatever is in it may be somebody's work.
      renameSync(this.path, `${this.path}.broken-${Date.now()}`);
    }

    // A first try can be left half done by a lock, or by another git that is removing its own worktree.
    this.#save({ isDisposable: true, extras: [] });
    const hasBranch = async (): Promise<boolean> => (await findBranch(git, this.branch)) !== undefined;
    await this.#add(this.base !== undefined && (await hasBranch())).catch(async () =>
      this.#add(await hasBranch()),
    );

    // It is saved when the worktree is marked ready.
    const [head, target] = [await this.head(), refOf(this.target)];
    this.#note.base ??=
      head === looseRef(commonDir, target) ? head : await this.git.run(["merge-base", head, target]);
    mkdirSync(this.cwd, { recursive: true });
    return true;
  }

  /** Those of the files that were in conflict that still hold markers. */
  unresolved(): string[] {
    return (this.#note.conflicts ?? []).filter((file) =>
      /^(<{7}|>{7}) /m.test(readIfThere(join(this.path, file))),
    );
  }

  markConflicts(conflicts: string[]): string[] {
    const known = [...new Set([...this.unresolved(), ...conflicts])];
    this.#save({ conflicts: known });
    return known;
  }

  markBase(base: string): void {
    this.mark({ base });
  }

  mark(changes: Pick<Note, "base" | "finishedBy" | "seen" | "isPushed">): void {
    if (Object.entries(changes).some(([key, value]) => this.#note[key as keyof Note] !== value))
      this.#save(changes);
  }

  /** Discards it, and has `ensure` make it afresh from a commit that came from the remote. */
  async restartFrom(commit: string): Promise<void> {
    this.#save({ isDisposable: true, base: undefined, conflicts: undefined, finishedBy: undefined });
    this.unlock();
    await this.repository.git.run(["update-ref", `refs/heads/${this.branch}`, commit]);
    this.#save({ seen: commit, isPushed: true });
  }

  markReady(extras: string[]): void {
    this.#save({ isDisposable: false, extras });
  }

  /** Removes locks left by a git that was killed. Call it only when no earlier run has a process left. */
  unlock(): void {
    const { gitDir, branch, repository } = this;
    const locks = gitDir
      ? ["index.lock", "HEAD.lock", "ORIG_HEAD.lock"].map((name) => join(gitDir, name))
      : [];
    for (const lock of [...locks, join(repository.commonDir, "refs/heads", `${branch}.lock`)])
      rmSync(lock, { force: true });
  }

  /** All that differs from its last commit, untracked files included. */
  async changes(): Promise<Change[]> {
    const entries = await this.git.list([
      "status",
      "--porcelain",
      "-z",
      "--untracked-files=all",
      "--no-renames",
    ]);
    return entries.map((entry) => ({ state: entry.slice(0, 2), path: entry.slice(3) }));
  }

  /** Makes the test of whether a path is no part of the task's work: an extra, or tx's own. */
  exclusion(): (path: string) => boolean {
    const extras = new Set(this.extras);
    return (path) => extras.has(path) || path.startsWith(`${this.repository.prefix}.tx/`);
  }

  /** Deletes it and its branch, whatever they hold. */
  async remove(): Promise<void> {
    this.#save({ isDisposable: true });
    await Promise.all([
      this.#wipe(),
      this.repository.git.run(["update-ref", "-d", `refs/heads/${this.branch}`]),
    ]);
    rmSync(`${this.path}.json`, { force: true });
  }

  async #add(hasBranch: boolean): Promise<void> {
    const { git } = this.repository;
    if (existsSync(this.path)) await this.#wipe();
    this.unlock();

    // A branch that has lost its worktree still holds the task's commits. No upstream is set, so git's
    // config, which others may have locked, is never written.
    const start = hasBranch
      ? [this.path, this.branch]
      : ["--no-track", "-b", this.branch, this.path, refOf(this.target)];
    await git.run(["worktree", "add", "--quiet", "--force", "--force", ...start]);
  }

  /** `git worktree prune` is never used: it would also forget the user's worktrees on an absent disk. */
  async #wipe(): Promise<void> {
    await rm(this.path, { recursive: true, force: true, maxRetries: 3 });
    await this.repository.git.attempt(["worktree", "remove", "--force", "--force", this.path]);
  }

  #save(changes: Partial<Note>): void {
    this.#note = { ...this.#note, ...changes };
    writeFileSync(`${this.path}.new`, JSON.stringify(this.#note), { flush: true });
    renameSync(`${this.path}.new`, `${this.path}.json`);
  }
}

function readNote(path: string): Note | undefined {
  const note = tryJson(readIfThere(path)) as Note | null | undefined;
  return typeof note?.taskId === "string" ? note : undefined;
}
