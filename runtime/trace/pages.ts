import { type Project, realPath } from "../../core/project/locate.js";
import type { Run } from "../../core/runs/run.js";
import { clip } from "../../core/text/words.js";
import { stringify } from "../../transcripts/fields.js";
import { lineStart, sizeOf } from "../../transcripts/files.js";
import { MAX_LINE_BYTES } from "../../transcripts/tail.js";
import { readMessages, type TranscriptMessage } from "./messages.js";

const PAGE_BYTES = 128 * 1024;
const MAX_CONTENT = 20_000;

/** Part of a transcript, with long messages cut. Offsets are in bytes, and are where lines begin. */
export interface MessagePage {
  messages: TranscriptMessage[];
  /** Give this as `before` for the page before, unless it is 0. */
  from: number;
  /** Give this as `after` for what has come since. */
  to: number;
}

/** The last page before an offset. With `after`, it goes no further back than that. */
export function pageOfMessages(project: Project, run: Run, { before = Infinity, after = 0 }): MessagePage {
  const path = run.transcriptPath && realPath(project, run.transcriptPath);
  const size = path ? sizeOf(path) : 0;
  if (!path || size === 0) return { messages: [], from: 0, to: 0 };

  // A line that is still being written is left for the next page.
  const end = run.status === "running" ? lineStart(path, size, MAX_LINE_BYTES) : size;
  const to = Math.min(before, end);
  const from = Math.min(to, Math.max(after, lineStart(path, Math.max(0, to - PAGE_BYTES), MAX_LINE_BYTES)));
  const messages = [...readMessages(project, run, from, to)].flat().map(({ content, input, ...message }) => {
    const isLarge = input !== undefined && stringify(input).length > MAX_CONTENT;
    return {
      ...message,
      content: clip(content, MAX_CONTENT),
      input: isLarge ? clip(stringify(input), MAX_CONTENT) : input,
    };
  });
  return { messages, from, to };
}
