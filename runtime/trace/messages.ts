import { type Project, realPath } from "../../core/project/locate.js";
import type { Run } from "../../core/runs/run.js";
import { clip } from "../../core/text/words.js";
import { iso } from "../../core/time.js";
import { describeCall } from "../../transcripts/describe.js";
import type { TranscriptEvent } from "../../transcripts/event.js";
import { stringify } from "../../transcripts/fields.js";
import { sizeOf } from "../../transcripts/files.js";
import { readTranscript } from "../../transcripts/read.js";
import { FORMATS, formatNamed } from "../../workers/drivers/formats.js";

/** How much of a transcript's end is returned as messages. `tx trace show --full` streams all of it. */
export const MESSAGE_WINDOW_BYTES = 8 * 1024 * 1024;
const MAX_MESSAGES = 20_000;

/** One entry of a transcript, whichever agent wrote it. */
export interface TranscriptMessage {
  role: "assistant" | "user" | "system";
  type:
    | "text"
    | "thinking"
    | "tool_use"
    | "tool_result"
    | "result"
    | "retry"
    | "denied"
    | "notice"
    | "output"
    | "unknown";
  /** Its text. For a tool call, the tool and its main argument. */
  content: string;
  timestamp: string | null;
  toolName?: string;
  toolUseId?: string;
  input?: unknown;
  isError?: boolean;
}

export function recentMessages(
  project: Project,
  run: Run,
  windowBytes = MESSAGE_WINDOW_BYTES,
): { messages: TranscriptMessage[]; messagesTruncated: boolean } {
  const size = run.transcriptPath ? sizeOf(realPath(project, run.transcriptPath)) : 0;
  const from = Math.max(0, size - windowBytes);
  let messages: TranscriptMessage[] = [];
  let total = 0;

  for (const batch of readMessages(project, run, from)) {
    total += batch.length;
    messages = messages.concat(batch).slice(-MAX_MESSAGES);
  }
  return { messages, messagesTruncated: from > 0 || total > MAX_MESSAGES };
}

/** All of a run's messages, in batches, so that a transcript of any size can be read. */
export function* readMessages(
  project: Project,
  run: Run,
  from = 0,
  until = Infinity,
): Generator<TranscriptMessage[]> {
  if (!run.transcriptPath) return;
  const format = formatNamed(run.format) ?? FORMATS;
  for (const events of readTranscript(realPath(project, run.transcriptPath), format, from, until)) {
    yield events
      .map((event) => toMessage(event, iso(event.at ?? null)))
      .filter((found) => found !== undefined);
  }
}

export function toMessage(event: TranscriptEvent, timestamp: string | null): TranscriptMessage | undefined {
  const notice = (content: string): TranscriptMessage => ({
    role: "system",
    type: "notice",
    content,
    timestamp,
  });
  switch (event.kind) {
    case "session":
    case "usage":
    case "streaming":
      return undefined;
    case "background":
      return notice(`in the background: ${event.commands.join("; ") || "nothing"}`);
    case "limit":
      return event.near ? notice(event.near.message) : undefined;
    case "text":
      return { role: event.role, type: "text", content: event.text, timestamp };
    case "thinking":
    case "output":
      return { role: "assistant", type: event.kind, content: event.text, timestamp };
    case "tool_call": {
      const { id: toolUseId, name: toolName, input } = event;
      return {
        role: "assistant",
        type: "tool_use",
        content: describeCall(event),
        timestamp,
        toolName,
        toolUseId,
        input,
      };
    }
    case "tool_result":
      return {
        role: "user",
        type: "tool_result",
        content: event.text,
        timestamp,
        toolUseId: event.id,
        isError: event.failed,
      };
    case "result":
      return {
        role: "system",
        type: "result",
        content: event.text,
        timestamp,
        isError: event.problem !== undefined,
      };
    case "denied":
      return {
        role: "system",
        type: "denied",
        content: `permission denied: ${event.tool}`,
        timestamp,
        isError: true,
      };
    case "retry":
    case "notice":
      return { role: "system", type: event.kind, content: event.text, timestamp };
    case "unknown":
      return { role: "system", type: "unknown", content: clip(stringify(event.record), 8000), timestamp };
  }
}
