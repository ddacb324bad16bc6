import { basename, extname, relative } from "node:path";
import type { Checkout } from "../../core/memory/checkout.js";
import type { LandedBlocker } from "../../core/memory/related.js";
import { findGitDirs } from "../../core/project/checkout.js";
import { DAY, SECOND } from "../../core/time.js";
import { Git } from "../../workers/git/git.js";
import {
  lastRemoval,
  RECENT_COMMITS,
  recentTouches,
  type Touch,
  touchesOf,
} from "../../workers/git/history.js";
import type { Repository } from "../../workers/git/repository.js";
import { signedCommits } from "../../workers/worktrees/signature.js";

const PATIENCE_MS = 10 * SECOND;
const MOST_RENAMES = 20;
/** How many new files are compared with one that has gone. */
const MOST_NEW_FILES = 200;
/** The share of its lines that a renamed file keeps. It is git's own default. */
const LEAST_LIKENESS = 0.5;

/** Removals from before the recent commits, by repository and path. They are slow to find, and stay true. */
const oldRemovals = new Map<string, Promise<string | undefined>>();

/**
 * What git knows of a project's files, by their paths from its root. With no repository, or when git fails, it knows
 * nothing. git reads only the user's own `.git`, since one in a run's folder could have it start any program.
 */
export class History {
  readonly #repository: Repository | undefined;
  readonly #checkout: Checkout;
  readonly #renamed = new Map<string, Promise<string | undefined>>();
  #turn: Promise<string | undefined> = Promise.resolve(undefined);
  #recent: Promise<Touch[][]> | undefined;
  #newFiles: Promise<string[]> | undefined;

  constructor(root: string, checkout: Checkout) {
    const dirs = findGitDirs(root);
    const inner = dirs && relative(dirs.top, root);
    const git = dirs && new Git({ cwd: dirs.top, timeoutMs: PATIENCE_MS, env: { GIT_NO_LAZY_FETCH: "1" } });
    this.#repository = dirs && git && { ...dirs, git, prefix: inner ? `${inner}/` : "" };
    this.#checkout = checkout;
  }

  /** The files that each recent commit changed, under their present names. */
  async changedTogether(): Promise<string[][]> {
    const present = new Map<string, string>();
    return (await this.#recentCommits()).map((touches) => {
      const moves = touches.flatMap(({ from, to }) => (to ? { from, to: present.get(to) ?? to } : []));
      for (const { from, to } of moves) if (from) present.set(from, to);
      return moves.map(({ to }) => to);
    });
  }

  /** The files that a task changed in the work that it landed. */
  async changedBy({ id, commit, createdAt }: LandedBlocker): Promise<string[]> {
    const repository = this.#repository;
    if (!repository || !/^[0-9a-f]{40,64}$/.test(commit)) return [];
    const signedFrom = (tip: string) => signedCommits(repository, id, tip, createdAt - DAY);

    // A rebase of the target leaves the trailers, and a squash at a forge only the commit.
    const commits = await signedFrom(commit)
      .catch(() => signedFrom("HEAD"))
      .then((signed) => touchesOf(repository.git, signed.length > 0 ? signed.map((one) => one.id) : [commit]))
      .catch(() => []);
    const paths = commits.flatMap((touches) => this.#own(touches)).flatMap(({ to }) => to ?? []);
    const present: string[] = [];
    for (const path of new Set(paths))
      present.push(this.#checkout.has(path) ? path : ((await this.#recentRemoval(path))?.to ?? path));
    return present;
  }

  /** Where a file that has gone is now, whether or not that has been committed. */
  async findRenamed(
    path: string,
    isIt: (candidate: string) => Promise<boolean>,
  ): Promise<string | undefined> {
    if (!this.#renamed.has(path)) {
      // In turn, so that many files that have gone do not start as many gits.
      this.#turn = this.#turn.then(() => this.#follow(path)).catch(() => undefined);
      this.#renamed.set(path, this.#turn);
    }
    const known = await this.#renamed.get(path);
    if (known) return known;

    for (const candidate of await this.#newFilesLike(path))
      if (extname(candidate) === extname(path) && (await isIt(candidate))) return candidate;
    return undefined;
  }

  async #follow(start: string): Promise<string | undefined> {
    if (!this.#repository) return undefined;
    const { git, prefix } = this.#repository;

    let path = start;
    for (let step = 0; step < MOST_RENAMES; step++) {
      const next = ((await this.#recentRemoval(path)) ?? (await this.#oldRemoval(path)))?.to;
      if (!next) break;
      if (this.#checkout.has(next)) return next;
      path = next;
    }

    const candidates = await this.#newFilesLike(path);
    const committed = candidates.length > 0 && (await git.ask(["cat-file", "blob", `HEAD:${prefix}${path}`]));
    return committed ? this.#mostLike(committed, candidates) : undefined;
  }

  async #recentRemoval(path: string): Promise<Touch | undefined> {
    for (const touches of await this.#recentCommits()) {
      const removal = touches.find(({ from, to }) => from === path && to !== path);
      if (removal) return removal;
    }
    return undefined;
  }

  async #oldRemoval(path: string): Promise<Touch | undefined> {
    if (!this.#repository || (await this.#recentCommits()).length < RECENT_COMMITS) return undefined;
    const { git, top, prefix } = this.#repository;
    const key = `${top}/${prefix}${path}`;
    if (!oldRemovals.has(key))
      oldRemovals.set(
        key,
        lastRemoval(git, prefix + path).catch(() => undefined),
      );

    const commit = await oldRemovals.get(key);
    const [touches = []] = await touchesOf(git, commit ? [commit] : []);
    return this.#own(touches).find(({ from }) => from === path);
  }

  #mostLike(text: string, candidates: readonly string[]): string | undefined {
    const linesOf = (whole: string): Set<string> =>
      new Set(whole.split("\n").flatMap((line) => line.trim() || []));
    const before = linesOf(text);

    let [best, most]: [string | undefined, number] = [undefined, 0];
    for (const candidate of candidates) {
      const after = linesOf(this.#checkout.textOf(candidate) ?? "");
      const likeness =
        [...after].filter((line) => before.has(line)).length / Math.max(before.size, after.size);
      if (likeness > most) [best, most] = [candidate, likeness];
    }
    return most >= LEAST_LIKENESS ? best : undefined;
  }

  /** The checkout's files that the user has not committed. The likeliest to be a file under a new name come first. */
  async #newFilesLike(path: string): Promise<string[]> {
    this.#newFiles ??= this.#listNewFiles().catch(() => []);
    const rank = (other: string): number =>
      Number(basename(other) === basename(path)) + Number(extname(other) === extname(path));
    return (await this.#newFiles)
      .toSorted((left, right) => rank(right) - rank(left))
      .slice(0, MOST_NEW_FILES);
  }

  async #listNewFiles(): Promise<string[]> {
    if (!this.#repository) return [];
    const { root } = this.#checkout;
    const env = { GIT_DIR: this.#repository.gitDir, GIT_WORK_TREE: findGitDirs(root)?.top ?? root };
    const git = this.#repository.git.with({ cwd: root, env });

    const staged = await git
      .list(["diff-index", "--cached", "--relative", "--diff-filter=A", "--name-only", "-z", "HEAD", "--"])
      .catch(() => git.list(["ls-files", "-z"]));
    return [...staged, ...(await git.list(["ls-files", "-z", "--others", "--exclude-standard"]))];
  }

  #recentCommits(): Promise<Touch[][]> {
    const git = this.#repository?.git;
    this.#recent ??= (git ? recentTouches(git) : Promise.resolve([])).then(
      (commits) => commits.map((touches) => this.#own(touches)),
      () => [],
    );
    return this.#recent;
  }

  /** A file that is outside the project is none to it. */
  #own(touches: readonly Touch[]): Touch[] {
    const prefix = this.#repository?.prefix ?? "";
    const own = (path?: string): string | undefined =>
      path?.startsWith(prefix) ? path.slice(prefix.length) : undefined;
    return touches.map(({ from, to }) => ({ from: own(from), to: own(to) }));
  }
}
