import type { Fields } from "../../core/text/json.js";
import type { Adapter, Format } from "../../transcripts/event.js";
import type { Relay } from "../../transcripts/relay.js";
import type { Environment } from "../environment.js";
import type { Folder } from "../folders/folder.js";
import type { Profile } from "./profile.js";

/** All that tx knows of one agent program. */
export interface Driver {
  name: string;
  /** Absent when it serves many programs, and so is no agent by itself. */
  program?: Program;
  /** How its output reads. */
  format: Format;
  /** The command for one turn: the user's arguments, then whatever they lack for a supervised run. */
  invoke(profile: Profile, turn: Turn): Invocation;
  /**
   * Arguments that have its program speak otherwise than tx expects. A profile with one of them, or with a
   * `format` or `prompt` of its own, gets this driver only by naming it.
   */
  otherModes?: readonly string[];
  /** What it may do is decided by the profile's `permissions`. */
  takesPermissions?: boolean;
  /** Whether, given these arguments of the user's, it can be told its share of the budget. */
  takesBudget?(given: readonly string[]): boolean;
  /** What the user should know of how their own settings for it are overridden. */
  warnings?(given: readonly string[], place: Pick<Turn, "cwd" | "env">): string[];
  /** Has it treat a task's folder as it treats the project, for one launch. */
  shareSettings?(folder: Folder, env: Environment): Promise<SharedSettings>;
  /** Follows its own interface in a terminal. An agent without this is headless in every mode. */
  relay?(turn: Turn & { hooksFile: string }): Relay;
  /** The conversations that it keeps for its user, for `tx learning:watch`. */
  histories?: Histories;
  /** What it must have in a sandbox, given the user's environment. */
  needs?(env: Environment): Needs;
  /** Variables that make it bill by the token even where there is a subscription. */
  billingKeys?: readonly string[];
  /** Variables that it sets for its own tools. One that inherits them takes itself to be nested. */
  nesting?: RegExp;
  /** Its instructions and settings in a project, which people often keep out of git. */
  files?: readonly string[];
  /** Files that it writes in a project for itself, and that are no part of the work. */
  writes?: readonly string[];
  /** The instructions into which `tx pin sync` writes. */
  pinFile?: string;
  /** How `tx init` adds the MCP server to a project. */
  registry?: Registry;
}

export interface Program {
  command: string;
  /** The npm package that holds it. */
  package: string;
  /** The newest version that `npm run test:agents` runs. */
  tested: string;
}

/** What one launch of an agent needs beyond its profile. */
export interface Turn {
  runId: string;
  cwd: string;
  /** The top of the task's own folder, if it has one. */
  folder?: string;
  env: Environment;
  prompt: string;
  promptFile: string;
  /** What followed `--` on the command line. */
  extraArgs: readonly string[];
  /** From `shareSettings`. */
  inherited?: { args?: readonly string[]; settings?: Record<string, unknown> };
  /** The run-scoped MCP server. Without one, the agent is only being asked something, and may only read. */
  server?: Server & { envNames: string[] };
  model?: string;
  /** The conversation to continue. */
  resume?: string;
  budgetUsd?: number;
  /** It runs in tx's sandbox, in which one of its own may not work. */
  isConfined?: boolean;
  /** Set when it runs in a terminal, in its own interface: a file to which its hooks can append. */
  hooksFile?: string;
}

export interface Server {
  command: string;
  args: string[];
}

export interface Invocation {
  program: string;
  args: string[];
  /** The whole environment. */
  env: Environment;
  /** The file to give it on stdin. */
  input?: string;
  /** On SIGTERM it stops its children in good order, so it is signalled before them. */
  endsItsChildren?: boolean;
}

export interface SharedSettings {
  inherited: Turn["inherited"];
  /**
   * To be called while the agent starts in a terminal. Keeps what a person answers there, and returns whether
   * one has answered in another terminal, which an agent that is already asking does not notice.
   */
  pollAnswers(): boolean;
}

export interface Histories {
  /** A file of JSON lines for each conversation, of whatever project. It only grows. */
  files(env: Environment): string[];
  /** Which conversation a file holds, if this record says so. */
  identify(record: Fields): { id: string; cwd: string; isSubagent: boolean } | undefined;
  /** Reads a file's records from any line on, with what the user said, and without what the program adds to that. */
  adapter(): Adapter;
}

export interface Needs {
  /** Its vendor's, as in `allow_hosts`. */
  hosts: readonly string[];
  /** The names of its keys and settings. */
  variables: RegExp;
  homes: readonly AgentHome[];
}

/** A directory in which an agent keeps its things. */
export interface AgentHome {
  /** From the user's home folder. */
  path: string;
  /** The variable that moves it. */
  variable?: string;
  /** Where the user has moved it to, by a variable that moves more than it and so does not pass. */
  source?: string;
  /** The names in it that the agent only reads. */
  settings?: readonly string[];
  /** The files in it that hold its login. */
  login?: readonly string[];
  /** The files in it of which the agent gets a copy at each launch, to change as it likes. */
  copied?: readonly string[];
  /** Puts in a task's own directory whatever else it needs to start there. Links in it must not be followed. */
  seed?(directory: string, cwd: string): void;
}

export interface Registry {
  /** Where it looks for a project's MCP servers. */
  file: string;
  /** The file's text with the server in it, or null if it already names one `tx`. Throws if it is broken. */
  add(text: string, server: Server): string | null;
  /** What a person must still do. */
  advice: string;
}
