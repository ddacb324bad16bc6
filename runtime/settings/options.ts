import { HOUR, MINUTE, SECOND } from "../../core/time.js";
import { BUILT_IN } from "../../workers/drivers/profile.js";
import {
  amount,
  choice,
  duration,
  flag,
  globs,
  hosts,
  type Kind,
  names,
  paths,
  size,
  strings,
  text,
  textOrNone,
  timeout,
  variableNames,
  whole,
} from "./kinds.js";

/** How a swarm works. The CLI's flags and the config's `[worker]` table set the same things. */
export interface Settings {
  /** Runs at once. Default 1. */
  concurrency: number;
  /** The profile to launch, when there is no `execute` hook. Default: the first that is installed. */
  agent?: string;
  /** The agents that take its tasks while it is paused at a limit, in order. */
  fallback?: readonly string[];
  /** A shell command to launch in place of a profile. Exit 0 is its report of success. */
  exec?: string;
  /** A JavaScript or TypeScript file whose default export is an `execute` hook. Each run gets a thread. */
  module?: string;
  /** Where agents run: with files for their output, in a pseudo-terminal, or in tmux. Default `headless`. */
  mode: "headless" | "pty" | "tmux";
  /** Take only tasks that have all of these labels. */
  labels?: readonly string[];
  /** The model to ask the agent for. */
  model?: string;
  /** Finish when nothing is running and nothing will become runnable without a person. */
  drain: boolean;
  /** Failures before a task is left for a person. Default 3. */
  maxAttempts: number;
  /** The wait after a task's first failure; it doubles with each further one. Default 10 s. */
  retryDelayMs: number;
  /**
   * Silence before a run is stopped as stalled. Too short stops a model that is thinking. Default 5 min
   * for agents; a hook has no such limit unless this is given. 0 turns a timeout off.
   */
  idleTimeoutMs: number;
  /** The same while a tool call is open, as in a long build. Default 30 min. */
  toolTimeoutMs: number;
  /** The longest that the agent or hook of one run may take. Default 2 h. */
  timeoutMs: number;
  /** From SIGTERM to SIGKILL, and from an agent's final result to its forced exit. Default 5 s. */
  graceMs: number;
  /**
   * How long a run's claim outlasts the last renewal, which comes four times as often. Longer delays the
   * takeover of a lost machine's tasks; shorter risks it after a hiccup. Default 1 min.
   */
  leaseMs: number;
  /** Stop launching once this many dollars are spent. */
  budget?: number;
  /** Stop launching once this many tokens are used, cached ones included. */
  maxTokens?: number;
  /** Stop launching after this many runs. */
  maxRuns?: number;
  /** The most bytes that the processes of an agent, a check or a set-up may hold together. */
  maxMemory?: number;
  /** Confine agents, and all that runs what they wrote, to the task's folder. */
  sandbox?: boolean;
  /** Further paths that a sandbox may read, and write. */
  allowRead?: readonly string[];
  allowWrite?: readonly string[];
  /** Further hosts that it may reach. */
  allowHosts?: readonly string[];
  /** Further variables that pass into it. */
  allowEnv?: readonly string[];
  /** A shell command that must pass for every task, besides the task's own. */
  verify?: string;
  /** The longest that one check, set-up or git hook may take. Default 30 min. */
  verifyTimeoutMs: number;
  /**
   * The most checks at once. More find a bad change sooner, and compete for the machine. Default: half the
   * cores, from 2 to 8, and no more than the workers.
   */
  checks?: number;
  /** The most changes that are checked and landed as one. With 1, every commit is checked. Default 16. */
  batch: number;
  /** Globs of files that no task may change or delete without a person's approval. New files are free. */
  protect?: readonly string[];
  /** The size in bytes from which a new file does not land unasked. Default 50 MB. */
  maxFileSize: number;
  /**
   * `worktree` gives each task a worktree and lands its work on a branch; with `none`, all share the
   * project's folder. Default `none` for `runWorker`; for the CLI, `worktree` wherever git allows it.
   */
  isolation?: "worktree" | "none";
  /** With `review`, finished work waits for `tx review approve`; with `pr`, in a pull request. Default `merge`. */
  land: "merge" | "review" | "pr";
  /** The agent that must approve each change before it is checked. */
  reviewer?: string;
  /** The branch to land on. Default: the one checked out at the start. */
  into?: string;
  /** Land by pushing to this git remote, and share unmerged work through it. Without it, tx never pushes. */
  remote?: string;
  /** Where tasks' folders are kept. Default: under `XDG_STATE_HOME`, or beside the project if that is on another file system. */
  worktreeDir?: string;
  /** A shell command that installs a folder's dependencies, such as `npm ci`. Default: by the lock file. Empty is none. */
  setup?: string;
  /** A shell command to run in a folder before it is removed. */
  teardown?: string;
  /** Globs of untracked files to copy into each folder, such as `.env`. They are never committed. */
  copy?: readonly string[];
  /** Globs on the command lines of processes that may outlive a run. Default: known build daemons. */
  spare?: readonly string[];
  /** The subject of tx's commits, in which `{title}` and `{id}` stand for the task's. Default `{title}`. */
  commitMessage: string;
  /** A shell command that is given each thing that begins to wait for a person, as JSON on stdin. */
  notify?: string;
  /** A module that finds the learnings for each agent's prompt, in place of tx's own search. */
  retriever?: string;
}

export interface Option<Value = unknown> {
  /** As commander spells it. The config's key is the long flag in snake case. */
  flags: string;
  help: string;
  kind: Kind<Value>;
  default?: Value;
  /** It is set in the config or in code, and has no flag. */
  isKey?: true;
  /** It is no key of `[worker]`, since a repository may not choose it. */
  isFlag?: true;
}

export const MAX_WORKERS = 1000;

const OPTIONS: { [Key in keyof Required<Settings>]: Option<NonNullable<Settings[Key]>> } = {
  concurrency: { flags: "-n, --workers <n>", help: "runs at once", kind: whole(MAX_WORKERS), default: 1 },
  agent: {
    flags: "--agent <name>",
    help: `${BUILT_IN.join(", ")}, or a profile from .tx/config.toml`,
    kind: text,
  },
  fallback: {
    flags: "--fallback <agent>",
    help: "takes over while that agent is at a limit; may be repeated",
    kind: names,
  },
  exec: { flags: "--exec <command>", help: "a shell command as the agent; exit 0 is success", kind: text },
  module: {
    flags: "--module <file>",
    help: "a JS or TS file whose default export is an execute hook",
    kind: text,
  },
  mode: {
    flags: "--mode <mode>",
    help: "headless, pty or tmux",
    kind: choice(["headless", "pty", "tmux"]),
    default: "headless",
  },
  labels: { flags: "--label <name>", help: "take only tasks with this label; may be repeated", kind: names },
  model: { flags: "--model <name>", help: "the model to ask for", kind: text },
  drain: {
    flags: "--drain",
    help: "exit when nothing more can run without a person",
    kind: flag,
    default: false,
  },
  maxAttempts: {
    flags: "--max-attempts <n>",
    help: "failures before a task needs review",
    kind: whole(),
    default: 3,
  },
  retryDelayMs: {
    flags: "--retry-delay <time>",
    help: "wait after a failure; doubles each time",
    kind: duration(),
    default: 10 * SECOND,
  },
  idleTimeoutMs: {
    flags: "--idle-timeout <time>",
    help: "stop a silent run",
    kind: timeout,
    default: 5 * MINUTE,
  },
  toolTimeoutMs: {
    flags: "--tool-timeout <time>",
    help: "stop a run that is silent in a tool call",
    kind: timeout,
    default: 30 * MINUTE,
  },
  timeoutMs: {
    flags: "--timeout <time>",
    help: "stop a run that takes longer",
    kind: timeout,
    default: 2 * HOUR,
  },
  graceMs: {
    flags: "--grace <time>",
    help: "from SIGTERM to SIGKILL",
    kind: duration(),
    default: 5 * SECOND,
  },
  leaseMs: {
    flags: "--lease <time>",
    help: "how long a claim outlasts its last renewal",
    kind: duration(100),
    default: MINUTE,
  },
  budget: { flags: "--budget <usd>", help: "stop launching at this cost", kind: amount },
  maxTokens: { flags: "--max-tokens <n>", help: "stop launching at this many tokens", kind: whole() },
  maxRuns: { flags: "--max-runs <n>", help: "stop launching after this many runs", kind: whole() },
  maxMemory: { flags: "--max-memory <size>", help: "stop a run whose processes hold more", kind: size },
  sandbox: { flags: "--sandbox", help: "confine agents, checks and hooks to the task's folder", kind: flag },
  allowRead: {
    flags: "--allow-read <path>",
    help: "let the sandbox read this; may be repeated",
    kind: paths,
    isFlag: true,
  },
  allowWrite: { flags: "--allow-write <path>", help: "let it write this", kind: paths, isFlag: true },
  allowHosts: { flags: "--allow-host <host>", help: "let it reach this", kind: hosts, isFlag: true },
  allowEnv: { flags: "--allow-env <name>", help: "pass it this variable", kind: variableNames, isFlag: true },
  verify: { flags: "--verify <command>", help: "a check that must pass for every task", kind: text },
  verifyTimeoutMs: {
    flags: "--verify-timeout <time>",
    help: "fail a check, set-up or git hook that takes longer",
    kind: timeout,
    default: 30 * MINUTE,
  },
  checks: {
    flags: "--checks <n>",
    help: "checks at once (default: by the cores and workers)",
    kind: whole(MAX_WORKERS),
  },
  batch: {
    flags: "--batch <n>",
    help: "changes that are checked as one; 1 checks every commit",
    kind: whole(MAX_WORKERS),
    default: 16,
  },
  protect: {
    flags: "--protect <glob>",
    help: "files that change only with your approval; may be repeated",
    kind: globs,
  },
  maxFileSize: {
    flags: "--max-file-size <size>",
    help: "the largest file that lands unasked",
    kind: size,
    default: 50e6,
    isKey: true,
  },
  isolation: {
    flags: "--isolation <kind>",
    help: "worktree or none (default: worktree in a git repository)",
    kind: choice(["worktree", "none"]),
  },
  land: {
    flags: "--land <how>",
    help: "merge, review to wait for a person, or pr to open a pull request",
    kind: choice(["merge", "review", "pr"]),
    default: "merge",
  },
  reviewer: { flags: "--reviewer <agent>", help: "an agent that must approve each change", kind: text },
  into: {
    flags: "--into <branch>",
    help: "the branch to land on (default: the one checked out)",
    kind: text,
  },
  remote: { flags: "--remote <name>", help: "land by pushing to this git remote", kind: text },
  worktreeDir: {
    flags: "--worktree-dir <dir>",
    help: "where tasks' folders are kept (default: under XDG_STATE_HOME)",
    kind: text,
  },
  setup: {
    flags: "--setup <command>",
    help: "installs a folder's dependencies; empty is none (default: by the lock file)",
    kind: textOrNone,
  },
  teardown: { flags: "--teardown <command>", help: "run in a folder before it is removed", kind: text },
  copy: {
    flags: "--copy <glob>",
    help: "untracked files for each folder; may be repeated",
    kind: names,
  },
  spare: { flags: "--spare <glob>", help: "processes that may outlive a run", kind: strings, isKey: true },
  commitMessage: {
    flags: "--commit-message <text>",
    help: "the subject of tx's commits",
    kind: text,
    default: "{title}",
    isKey: true,
  },
  notify: {
    flags: "--notify <command>",
    help: "is given what waits for a person, as JSON on stdin",
    kind: text,
  },
  retriever: {
    flags: "--retriever <module>",
    help: "a module that finds the learnings for each prompt",
    kind: text,
  },
};

export function optionEntries(): Array<[keyof Settings, Option]> {
  return Object.entries(OPTIONS) as Array<[keyof Settings, Option]>;
}

/** `--idle-timeout`. */
export function longFlag(option: Option): string {
  return /--[\w-]+/.exec(option.flags)?.[0] ?? "";
}
