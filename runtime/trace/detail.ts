import type { LoggedEvent } from "../../core/events/events.js";
import { type Project, realPath } from "../../core/project/locate.js";
import type { Run } from "../../core/runs/run.js";
import { type FileEnd, readEnd } from "../../transcripts/files.js";
import { MESSAGE_WINDOW_BYTES, recentMessages, type TranscriptMessage } from "./messages.js";

/** A run, with all that explains it. */
export interface RunDetail {
  run: Run;
  events: LoggedEvent[];
  /** Those in its prompt, each with the start of its text as it was then. */
  learnings: Array<{ id: string; content: string }>;
  messages: TranscriptMessage[];
  /** Whether earlier messages were left out. */
  messagesTruncated: boolean;
  /** The last 64 KB of each. */
  logs: { stderr: string; stdout: string; checks: string };
}

export function describeRun(
  project: Project,
  run: Run,
  events: LoggedEvent[],
  withMessages = true,
): RunDetail {
  const end = (path: string | null): string => readLog(project, path, { bytes: 64 * 1024 }).content;
  const isOwnStdout = run.format === "text" || run.stdoutPath !== run.transcriptPath;
  return {
    run,
    events,
    learnings: learningsGiven(events),
    ...recentMessages(project, run, withMessages ? MESSAGE_WINDOW_BYTES : 0),
    logs: {
      stderr: end(run.stderrPath),
      stdout: isOwnStdout ? end(run.stdoutPath) : "",
      checks: end(`runs/${run.id}.verify.log`),
    },
  };
}

export function learningsGiven(events: readonly LoggedEvent[]): RunDetail["learnings"] {
  return events.flatMap(({ eventType, metadata }) =>
    eventType === "run.briefed" ? (metadata.learnings as RunDetail["learnings"]) : [],
  );
}

export function readLog(
  project: Project,
  path: string | null,
  { bytes = 8 * 1024 * 1024, lines = 0 },
): FileEnd {
  return path ? readEnd(realPath(project, path), { bytes, lines }) : { content: "", truncated: false };
}
