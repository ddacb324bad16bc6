import { existsSync, lstatSync, rmSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { findGitDirs, ORIGIN_FILE } from "../../core/project/checkout.js";
import { sha256 } from "../../core/text/hash.js";
import { userConfig } from "../git/config.js";
import { looseRef, namesIn, readIfThere, removeAll, writeIfChanged } from "../git/files.js";
import { type Git, GitError } from "../git/git.js";
import { clearOut, copyCheckoutState, copyHooks, writeGitDir } from "../git/git-dir.js";
import { borrowObjects, copyLargeFiles, linkLargeFiles, linkObjects, returnObjects } from "../git/objects.js";
import { receiveCommit } from "../git/receive.js";
import { listRefs, writeRef, writeRefs } from "../git/refs.js";
import type { Repository } from "../git/repository.js";
import { clearFlags, mayHaveFlags } from "../git/status.js";
import { type Enclosure, type Grant, keptFor } from "../sandbox/enclosure.js";
import { disarm, requireWithin } from "../sandbox/links.js";

/** A repository of its own that has what one of the user's has: the project's, or a submodule's. */
export class Mirror {
  readonly source: Repository;
  readonly path: string;
  /** The sandbox of the folder that it is, or is in. */
  readonly enclosure: Enclosure | undefined;
  /** Where its objects are while it is in one. */
  readonly #store: string;
  readonly #folder: string;
  /** With a broken `.git`, it must not fall through to a repository further up. */
  readonly git: Git;

  constructor(source: Repository, path: string, folder: string, grant?: Grant) {
    this.source = source;
    this.path = path;
    this.#folder = folder;
    this.enclosure = grant && { folder, grant };
    this.#store = join(keptFor(folder, "objects"), sha256(relative(folder, path)).slice(0, 12));
    this.git = source.git.with({
      cwd: path,
      commonDir: join(path, ".git"),
      enclosure: this.enclosure,
      env: { GIT_CEILING_DIRECTORIES: dirname(path) },
    });
  }

  /** Asking for it makes it safe to use from outside a sandbox. */
  get gitDir(): string {
    const gitDir = this.at(".git");
    if (this.enclosure) disarm(gitDir);
    return gitDir;
  }

  /** One of its paths, for tx to write or remove. */
  at(path: string): string {
    return this.enclosure ? requireWithin(this.#folder, resolve(this.path, path)) : join(this.path, path);
  }

  /** Whether git can tell that it is a repository. */
  get isSound(): boolean {
    const { gitDir } = this;
    const isThere = ["objects", "refs"].every((name) => existsSync(join(gitDir, name)));
    return isThere && /^(ref: refs\/\S+|[0-9a-f]{40,64})\n$/.test(readIfThere(join(gitDir, "HEAD")));
  }

  /** Undefined on a branch that has no commit. */
  async head(): Promise<string | undefined> {
    const { gitDir } = this;
    const [, ref = "HEAD"] = /^ref: (.+)\n$/.exec(readIfThere(join(gitDir, "HEAD"))) ?? [];
    return looseRef(gitDir, ref) ?? this.git.ask(["rev-parse", "--verify", "--quiet", "HEAD"]);
  }

  async holds(commit: string): Promise<boolean> {
    if ((await this.head()) === commit) return true;
    return (await this.git.attempt(["cat-file", "-e", `${commit}^{commit}`])).ok;
  }

  /** Has git forget that a merge is in progress, and keeps its result. */
  endMerge(): void {
    const { gitDir } = this;
    for (const name of [
      "MERGE_HEAD",
      "MERGE_MSG",
      "MERGE_MODE",
      "SQUASH_MSG",
      "CHERRY_PICK_HEAD",
      "REVERT_HEAD",
      "sequencer",
    ])
      rmSync(join(gitDir, name), { recursive: true, force: true });
  }

  /** Makes `.git` anew, so that no stash, branch, setting or hook passes from one task to the next. Files stay. */
  async renew(commit: string, branch?: string): Promise<void> {
    const { source, path, gitDir } = this;
    if (!lstatSync(gitDir, { throwIfNoEntry: false })?.isDirectory()) rmSync(gitDir, { force: true });
    const old = namesIn(gitDir).filter((name) => name !== "index" && (name !== "objects" || this.enclosure));

    for (const name of old) await clearOut(gitDir, name);
    await this.restoreSettings();
    writeRefs(path, await listRefs(source));
    copyCheckoutState(source, path);
    this.point(commit, branch);
    // Last, so that no ref names an object that is newer than the links.
    await this.#linkObjects(true);
  }

  #linkObjects(only = false): Promise<void> {
    return linkObjects(this.source.commonDir, this.enclosure ? this.#store : this.gitDir, only);
  }

  /** Brings it the user's newer commits. */
  async refresh(): Promise<void> {
    // An agent's `gc` packs its own branches, which the user's must not replace.
    if (!readIfThere(join(this.gitDir, "packed-refs")).startsWith("#"))
      writeRefs(this.path, await listRefs(this.source));
    await this.#linkObjects();
  }

  /** Undoes whatever was done to its config and hooks, and removes the locks of a git that was killed. */
  async restoreSettings(): Promise<void> {
    const { source, path, gitDir } = this;
    await writeGitDir(source, path, { isConfined: this.enclosure !== undefined });
    await (this.enclosure ? borrowObjects : returnObjects)(gitDir, this.#store);
    await copyHooks(source, path);
    writeIfChanged(join(gitDir, ORIGIN_FILE), `${source.top}\n`);

    for (const folder of [gitDir, join(gitDir, "refs/heads/tx")])
      for (const name of namesIn(folder))
        if (name.endsWith(".lock")) rmSync(join(folder, name), { force: true });
  }

  /** Moves HEAD, and leaves the index and the files as they are. */
  point(commit: string, branch?: string): void {
    const path = dirname(this.gitDir);
    if (branch) writeRef(path, `refs/heads/${branch}`, commit);
    writeRef(path, "HEAD", branch ? `ref: refs/heads/${branch}` : commit);
  }

  /** Makes it anew with a commit's files, and likewise its submodules. Untracked files may stay. */
  async checkOut(commit: string, branch?: string): Promise<void> {
    const index = join(this.gitDir, "index");

    // With no index, git cannot tell which of the files were the last commit's.
    let hasStrays = !existsSync(index) && namesIn(this.path).length > 0;
    try {
      await this.renew(commit, branch);
      if (mayHaveFlags(index, commit.length / 2)) await this.#clearFlags();
      // A checkout leaves behind the submodules that it drops.
      for (const { path } of await this.submodules())
        if (!(await this.submoduleAt(commit, path))) await removeAll(this.at(path));
      await this.#force();
    } catch {
      // The index may be damaged, or a `gc` of the user's may have hidden objects from the links.
      rmSync(index, { force: true });
      hasStrays = true;
      await this.renew(commit, branch);
      await this.#force();
    }
    if (hasStrays) await this.clear();

    for (const { path, mirror, commit: named } of await this.submodules()) {
      if (!mirror) continue;
      if (!(await mirror.isKnownToUser(named))) {
        // The target names a commit that the user has yet to fetch.
        await removeAll(this.at(path));
        await this.git.attempt(["submodule", "--quiet", "update", "--init", "--recursive", "--", path]);
        continue;
      }
      await mirror.checkOut(named);
      await mirror.clear();
    }
  }

  /** git can take a tree that it lacks for an empty one, remove every file, and exit 0. */
  async #force(): Promise<void> {
    const { ok, complaint } = await this.git.attempt(["checkout", "--quiet", "--force", "HEAD", "--"]);
    if (!ok || /^error: Could not read [0-9a-f]{40,64}$/m.test(complaint))
      throw new GitError(`git checkout failed: ${complaint}`);
  }

  /** Removes the files that git neither tracks nor ignores. */
  async clear(): Promise<void> {
    await this.git.run(["clean", "--quiet", "-ffd"]);
  }

  /** A checkout leaves alone the files that the index says to pass over. */
  async #clearFlags(): Promise<void> {
    const entries = await this.git.list(["ls-files", "-v", "-z"]);
    const flagged = (await this.isSparse()) ? /^[a-z]/ : /^[a-zS]/;
    await clearFlags(
      this.git,
      entries.flatMap((entry) => (flagged.test(entry) ? entry.slice(2) : [])),
    );
  }

  /** The commit that another commit names for a submodule, if it has one at that path. */
  async submoduleAt(commit: string, path: string): Promise<string | undefined> {
    const entry = await this.git.run(["--literal-pathspecs", "ls-tree", commit, "--", path]);
    return /^160000 commit (\w+)\t/.exec(entry)?.[1];
  }

  /** Moves submodules to the commits that the index names. One that stayed behind would look like a change back. */
  async updateSubmodules(): Promise<void> {
    for (const { path, mirror, commit } of await this.submodules()) {
      if (!mirror || !(await mirror.isKnownToUser(commit)))
        await this.git.attempt(["submodule", "--quiet", "update", "--", path]);
      else if (!mirror.isSound) await mirror.checkOut(commit);
      else if ((await mirror.head()) !== commit) {
        await mirror.refresh();
        await mirror.git.run(["checkout", "--quiet", "--detach", commit]);
        await mirror.updateSubmodules();
      }
    }
  }

  /** Those in its index. One has a mirror if the user has it checked out. */
  async submodules(): Promise<Array<{ path: string; commit: string; mirror?: Mirror }>> {
    if (!existsSync(join(this.path, ".gitmodules"))) return [];
    const entries = await this.git.list(["ls-files", "--stage", "-z"]);

    return entries.flatMap((entry) => {
      const [, commit, path] = /^160000 (\w+) 0\t(.+)$/s.exec(entry) ?? [];
      if (!commit || !path) return [];
      const top = join(this.source.top, path);
      const dirs = findGitDirs(top);
      if (dirs?.top !== top) return { path, commit };
      const git = this.source.git.with({ cwd: top, commonDir: dirs.commonDir });
      return { path, commit, mirror: this.#inner({ ...dirs, git, prefix: "" }, path) };
    });
  }

  #inner(source: Repository, path: string): Mirror {
    return new Mirror(source, join(this.path, path), this.#folder, this.enclosure?.grant);
  }

  async isKnownToUser(commit: string): Promise<boolean> {
    return (await this.source.git.attempt(["cat-file", "-e", `${commit}^{commit}`])).ok;
  }

  /** Whether one of the user's refs leads to it, so that no `gc` can take it. */
  async #isKeptByUser(commit: string): Promise<boolean> {
    return (await this.source.git.ask(["rev-list", "--max-count=1", commit, "--not", "--all"])) === "";
  }

  /** Gives the user's repository a commit, after the large files and submodules' commits that it needs. */
  async handBack(commit: string): Promise<void> {
    await (this.enclosure ? copyLargeFiles : linkLargeFiles)(this.gitDir, this.source.commonDir);

    for (const { path, commit: named, mirror } of await this.submodules()) {
      const inner = mirror ?? this.#inner(this.source, path);
      const head = existsSync(inner.gitDir) ? await inner.head() : undefined;
      if (!head || (await inner.#isKeptByUser(head))) continue;
      const isUpstream =
        !mirror && head === named && (await inner.git.ask(["branch", "--remotes", "--contains", head]));
      if (isUpstream) continue;
      await inner.handBack(head);
      // Such a commit is on no remote, so its ref is never removed.
      await inner.source.git.run(["update-ref", `refs/tx-submodules/${head}`, head]);
    }
    await receiveCommit(this.source, this, commit);
  }

  async isSparse(): Promise<boolean> {
    return (
      existsSync(join(this.gitDir, "info/sparse-checkout")) &&
      (await userConfig(this.source)).isOn("core.sparsecheckout")
    );
  }
}
