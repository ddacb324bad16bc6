import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { core } from "zod/mini";
import type { TxError } from "../../core/errors.js";
import type { LoggedEvent } from "../../core/events/events.js";
import { installedFolder } from "../../workers/installation.js";

export type Schema = core.JSONSchema.JSONSchema;

/** The body of every reply whose status is 400 or more. */
interface ErrorReply {
  error: TxError;
}

/** What is sent by the routes that are no operation. The build derives a schema for each field. */
export interface OtherReplies {
  health: { status: "ok"; version: string };
  event: LoggedEvent;
  error: ErrorReply;
}

/** What goes over the wire, as JSON Schema. `scripts/reply-schemas.ts` derives it from the types. */
export interface ReplySchemas {
  /** Each operation's result, by its name. */
  results: Record<string, Schema>;
  /** What an operation's route says beside its result, where it says more. */
  more: Record<string, Schema>;
  others: Record<keyof OtherReplies, Schema>;
  /** The types that the rest refer to. */
  named: Record<string, Schema>;
}

export function readReplySchemas(): ReplySchemas {
  return JSON.parse(readFileSync(join(installedFolder("cli"), "replies.json"), "utf8"));
}
