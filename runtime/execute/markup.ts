import { clip } from "../../core/text/words.js";

// The Markdown of prompts, which keeps what others wrote apart from what tx says.

const MAX_ITEM = 8000;
const MAX_SECTION = 200_000;

export function section(title: string, body: string | null): string {
  return body ? `## ${title}\n\n${body}` : "";
}

export function entries<Entry>(list: readonly Entry[], describe: (entry: Entry) => string): string {
  return clip(list.map(describe).join("\n").trimEnd(), MAX_SECTION);
}

export function item(text: string): string {
  return `- ${clip(text, MAX_ITEM).replaceAll("\n", "\n  ")}`;
}

/** As an indented block, which no text can break out of. */
export function indented(text: string): string {
  return text.replace(/^/gm, "    ");
}

/** The same, cut to a length. */
export function quote(text: string, most = 8000): string {
  return indented(clip(text, most));
}
