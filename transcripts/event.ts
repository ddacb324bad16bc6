import type { Fields } from "../core/text/json.js";
import type { Usage } from "../core/usage.js";

/** One way to read what a program prints. */
export interface Format {
  name: string;
  /** Absent for plain text. */
  adapter?(): Adapter;
  /** Whether a record shows that a transcript is of this format. */
  recognises?(record: Fields): boolean;
  /** It tells where a model's turn ends and why, so exiting 0 proves nothing. */
  hasTurns?: boolean;
  /** Nothing is printed while a reply arrives, however long that is. */
  hidesReplies?: boolean;
  /** What it tells of usage. Dollars come with tokens, unless they are said to be alone. */
  counts?: "tokens" | "dollars" | "dollars alone";
  /** Reads the end of its stderr, when it has exited with an error and no result. */
  startFailureIn?(stderr: string): TurnResult | undefined;
  /** The record that the program keeps of a conversation for itself. */
  history?(conversationId: string, env: Record<string, string | undefined>): History;
}

export const TEXT: Format = { name: "text" };

export interface History {
  /** They can grow while stdout is silent, as when a subagent is at work. */
  files(): string[];
  /** What its subagents have used in all, where its own totals leave that out. */
  delegated?(): Usage;
}

/** Why an agent could not go on, as its own structured output tells it. */
export type Problem =
  | "rate_limited"
  | "overloaded"
  | "auth_failed"
  | "billing"
  | "model_unavailable"
  | "prompt_too_long"
  | "budget"
  | "agent_error";

/** An agent's last word on a turn. */
export interface TurnResult {
  kind: "result";
  text: string;
  /** Absent when the turn went well. */
  problem?: Problem;
  /** When a usage limit ends. */
  resetsAt?: number;
  /** What the whole conversation has used, earlier runs included. */
  totals: Usage;
}

/** What any agent writes, in one vocabulary. */
export type TranscriptEvent = { at?: number } & (
  | { kind: "session"; conversationId: string }
  | { kind: "text"; role: "assistant" | "user"; text: string }
  | { kind: "thinking"; text: string }
  | { kind: "tool_call"; id: string; name: string; input: unknown }
  | { kind: "tool_result"; id: string; text: string; failed: boolean }
  | { kind: "denied"; tool: string }
  /** A part of a reply, which will come again whole. */
  | { kind: "streaming" }
  /** All the commands that it has left running, and will be woken by. */
  | { kind: "background"; commands: string[] }
  /** The provider says that a usage limit is near, or with null, that none is. */
  | { kind: "limit"; near: { message: string; resetsAt?: number } | null }
  /** Tokens of one more reply from the model. */
  | { kind: "usage"; usage: Usage }
  /** The agent is waiting to ask its provider again. */
  | { kind: "retry"; problem: Problem; text: string }
  /** Housekeeping, which shows that the agent is alive but not that it is getting anywhere. */
  | { kind: "notice"; text: string }
  | TurnResult
  /** A line that is not structured. */
  | { kind: "output"; text: string }
  /** A record that no adapter knows, kept as it came. */
  | { kind: "unknown"; record: unknown }
);

/** Turns one JSON record into events. An adapter may remember what came before. */
export type Adapter = (record: Record<string, unknown>) => TranscriptEvent[];
