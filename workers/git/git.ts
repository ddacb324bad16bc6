import { setTimeout as sleep } from "node:timers/promises";
import type { Enclosure } from "../sandbox/enclosure.js";
import { looseCommit } from "./loose.js";
import { MAX_STDERR, runGit } from "./runner.js";

/** Another git holds a lock, or is halfway through making or removing a linked worktree. Either passes in a moment. */
const PASSING =
  /\.lock': File exists|but expected [0-9a-f]{40}|reference already exists|could not lock config|failed to read .*commondir|invalid path '.*\/worktrees\b/i;
const MAX_TRIES = 8;

// Housekeeping would go to the background, and be ended with the run. The rest would touch what is the user's.
const SETTINGS = [
  "gc.auto=0",
  "maintenance.auto=false",
  "merge.autoStash=false",
  "rebase.autoStash=false",
  "rebase.updateRefs=false",
  "rerere.enabled=false",
  "submodule.recurse=false",
  "core.fsmonitor=false",
  "core.quotePath=false",
];

const UNATTENDED = {
  TX_OWN_GIT: "1",
  GIT_TERMINAL_PROMPT: "0",
  GIT_EDITOR: "true",
  GIT_SEQUENCE_EDITOR: "true",
  GIT_OPTIONAL_LOCKS: "0",
  LANGUAGE: "en",
};

export interface GitOptions {
  cwd: string;
  /** The `.git` folder that all the repository's worktrees share, once that is known. */
  commonDir?: string;
  env?: Record<string, string>;
  signal?: AbortSignal;
  /** For hooks that never end. */
  timeoutMs?: number;
  /** A command that prints more characters is ended, and gives the start of its output, which is longer than this. */
  maxOutput?: number;
  /** A lock is not waited out, since whoever holds it may change what the command would do. */
  triesOnce?: boolean;
  /** The sandbox that it runs in. */
  enclosure?: Enclosure;
  /** In a sandbox, it has the proxy. That takes a moment, and only hooks and submodules have use for it. */
  isOnline?: boolean;
  onRefusal?: Enclosure["onRefusal"];
  /** Hooks run only in a sandbox. */
  skipsHooks?: boolean;
}

export interface GitResult {
  ok: boolean;
  stdout: string;
  /** The end of its stderr, or if that is empty, of its stdout. */
  complaint: string;
}

export class GitError extends Error {}

/** git in one place. It has no terminal, so it can wait on no editor and no prompt. */
export class Git {
  readonly options: GitOptions;

  constructor(options: GitOptions) {
    this.options = options;
  }

  /** The same with other options, and further variables. */
  with(options: Partial<GitOptions>): Git {
    return new Git({ ...this.options, ...options, env: { ...this.options.env, ...options.env } });
  }

  /** What a command prints, less the last newline. Throws if it fails. */
  async run(args: readonly string[], input?: string): Promise<string> {
    const { ok, stdout, complaint } = await this.attempt(args, input);
    if (!ok) throw new GitError(`git ${args.find((word) => /^[a-z-]{3,}$/.test(word))} failed: ${complaint}`);
    return stdout.replace(/\n$/, "");
  }

  /** The entries of a command that separates them with NULs. */
  async list(args: readonly string[], input?: string): Promise<string[]> {
    return (await this.run(args, input)).split("\0").filter(Boolean);
  }

  /** What a command prints, or nothing if it fails. */
  async ask(args: readonly string[]): Promise<string | undefined> {
    const { ok, stdout } = await this.attempt(args);
    return ok ? stdout.trim() : undefined;
  }

  async treeOf(commit: string): Promise<string> {
    return looseCommit(this.options.commonDir, commit)?.tree ?? this.run(["rev-parse", `${commit}^{tree}`]);
  }

  async isAncestor(commit: string, of: string): Promise<boolean> {
    return commit === of || (await this.attempt(["merge-base", "--is-ancestor", commit, of])).ok;
  }

  /** Runs a command on paths that are taken literally, however many they are. */
  async runOn(args: readonly string[], paths: readonly string[]): Promise<void> {
    const literal = paths.map((path) => `:(top,literal)${path}`).join("\0");
    if (literal) await this.run([...args, "--pathspec-from-file=-", "--pathspec-file-nul"], literal);
  }

  async attempt(args: readonly string[], input?: string): Promise<GitResult> {
    for (let tries = 1; ; tries++) {
      this.options.signal?.throwIfAborted();
      const result = await this.#spawn(args, input);
      if (result.ok) return result;

      this.options.signal?.throwIfAborted();
      if (tries === MAX_TRIES || this.options.triesOnce || !PASSING.test(result.complaint)) return result;
      await sleep(10 * 2 ** tries * (0.5 + Math.random()));
    }
  }

  async #spawn(args: readonly string[], input?: string): Promise<GitResult> {
    const { cwd, env, signal, timeoutMs, maxOutput, enclosure, isOnline, onRefusal, skipsHooks } =
      this.options;
    const isHookless = skipsHooks && !enclosure && args[0] !== "config";
    const settings = isHookless ? [...SETTINGS, "core.hooksPath=/dev/null"] : SETTINGS;
    const { code, stdout, stderr, timedOut } = await runGit({
      args: ["-C", cwd, ...settings.flatMap((setting) => ["-c", setting]), ...args],
      env: { ...UNATTENDED, ...env },
      input,
      signal,
      timeoutMs,
      maxOutput,
      enclosure: enclosure && { ...enclosure, onRefusal },
      isOnline: enclosure && (isOnline || args[0] === "submodule"),
      // Only the pre-push hook is given git's own stdout.
      isLast: args[0] === "push",
    });

    const said = (stderr.trim() || stdout.trim()).slice(-MAX_STDERR) || `it ended with ${code ?? "a signal"}`;
    const ok = code === 0 || stdout.length > (maxOutput ?? Infinity);
    return { ok, stdout, complaint: timedOut ? `it or a hook took too long\n${said}` : said };
  }
}
