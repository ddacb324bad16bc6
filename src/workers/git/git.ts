import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { type Environment, inheritedEnvironment } from "../environment.js";
import { GIT_GRACE_MS } from "../processes/family.js";

/** Another git holds a lock, or is halfway through making a worktree. Either passes in a moment. */
const PASSING =
  /\.lock': File exists|but expected [0-9a-f]{40}|reference already exists|could not lock config|failed to read .*commondir/i;
const MAX_TRIES = 8;
const MAX_STDERR = 8000;

// Housekeeping would go to the background, and be ended with the run. The rest would touch what is the user's.
const SETTINGS = [
  "gc.auto=0",
  "maintenance.auto=false",
  "merge.autoStash=false",
  "rebase.autoStash=false",
  "rebase.updateRefs=false",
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
  /** Arguments that come before every command. */
  prefix?: readonly string[];
  env?: Environment;
  signal?: AbortSignal;
  /** For hooks that never end. */
  timeoutMs?: number;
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

  with(options: Partial<GitOptions>): Git {
    return new Git({ ...this.options, ...options });
  }

  /** What a command prints, less the last newline. Throws if it fails. */
  async run(args: readonly string[], input?: string): Promise<string> {
    const { ok, stdout, complaint } = await this.attempt(args, input);
    if (!ok) throw new GitError(`git ${args[0]} failed: ${complaint}`);
    return stdout.replace(/\n$/, "");
  }

  /** The entries of a command that separates them with NULs. */
  async list(args: readonly string[]): Promise<string[]> {
    return (await this.run(args)).split("\0").filter(Boolean);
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
      if (tries === MAX_TRIES || !PASSING.test(result.complaint)) return result;
      await sleep(10 * 2 ** tries * (0.5 + Math.random()));
    }
  }

  async #spawn(args: readonly string[], input?: string): Promise<GitResult> {
    const { cwd, prefix = [], env, signal, timeoutMs = Infinity } = this.options;
    const child = execa("git", [...SETTINGS.flatMap((setting) => ["-c", setting]), ...prefix, ...args], {
      cwd,
      env: { ...inheritedEnvironment(), ...UNATTENDED, ...env },
      extendEnv: false,
      detached: true,
      reject: false,
      buffer: false,
      timeout: Number.isFinite(timeoutMs) ? timeoutMs : 0,
      forceKillAfterDelay: GIT_GRACE_MS,
      ...(input === undefined ? { stdin: "ignore" } : { input }),
    });

    let [stdout, stderr] = ["", ""];
    child.stdout?.setEncoding("utf8").on("data", (text: string) => (stdout += text));
    child.stderr
      ?.setEncoding("utf8")
      .on("data", (text: string) => (stderr = (stderr + text).slice(-MAX_STDERR)));
    // Hooks write to stderr, and something that one leaves running would hold it open for ever.
    child.once("exit", () => setTimeout(() => setImmediate(() => child.stderr?.destroy()), 200).unref());

    // Most commands are over in a moment, and leave less to clear up than if they were interrupted.
    const interrupt = (): unknown => setTimeout(() => child.kill(), GIT_GRACE_MS).unref();
    signal?.addEventListener("abort", interrupt);
    const { exitCode, timedOut, code } = await child;
    signal?.removeEventListener("abort", interrupt);

    const said =
      stderr.trim() || stdout.trim().slice(-MAX_STDERR) || `it ended with ${code ?? exitCode ?? "a signal"}`;
    return { ok: exitCode === 0, stdout, complaint: timedOut ? `it or a hook took too long\n${said}` : said };
  }
}
