import type { Project } from "../../core/project/locate.js";
import { holdsSecrets, maskSecrets, secretValues } from "../../core/text/secrets.js";
import { clip } from "../../core/text/words.js";
import { describeCall } from "../../transcripts/describe.js";
import { fields } from "../../transcripts/fields.js";
import { filesIn, readEnd } from "../../transcripts/files.js";
import type { TranscriptMessage } from "../trace/messages.js";

// Prepares what others wrote for an agent to read.

/** Far more than is kept of any message, so that no secret is cut short before it is masked. */
const MAX_SEARCHED = 32_000;

export type Mask = (text: string) => string;

/** Besides what looks like a secret, it hides those of the environment, and of files such as `.env` at the root. */
export function maskFor({ root }: Project): Mask {
  const files = filesIn(root).filter(holdsSecrets);
  const sources = [process.env, ...files.map((path) => readEnd(path, { bytes: 1024 * 1024 }).content)];
  const known = sources.flatMap(secretValues);
  return (text) => maskSecrets(text, known);
}

export function entryOf(
  { role, type, content, isError, toolName, input }: TranscriptMessage,
  mask: Mask,
): string {
  const masked = (value: unknown): unknown =>
    typeof value === "string" ? mask(clip(value, MAX_SEARCHED)) : value;
  // A call's content has been cut already.
  const parts = Object.entries(fields(input)).map(([name, value]) => [name, masked(value)]);
  const said = toolName
    ? describeCall({ name: toolName, input: parts.length > 0 ? Object.fromEntries(parts) : masked(input) })
    : content;
  return `[${type === "text" ? role : type}${isError ? ", failed" : ""}] ${clip(String(masked(said)), type === "tool_result" ? 600 : 3000)}`;
}
