import { isFields, tryJson } from "../core/text/json.js";
import { type Format, TEXT, type TranscriptEvent } from "./event.js";
import { text } from "./fields.js";

export type Parser = (line: string) => TranscriptEvent[];

/** Makes a reader for the lines of one transcript. No line can make it throw. */
export function createParser(format: Format): Parser {
  const adapter = format.adapter?.();

  return (line) => {
    // This drops a byte order mark too, which JSON does not allow.
    const trimmed = line.trim();
    if (trimmed === "") return [];
    const record = adapter && trimmed.startsWith("{") ? tryJson(trimmed) : undefined;
    if (!adapter || !isFields(record)) return [{ kind: "output", text: line }];

    const events = adapter(record);
    const written = text(record.timestamp) || text(record.written_at);
    const at = written && Date.parse(written);
    if (at) for (const event of events) event.at = at;
    return events;
  };
}

/** Tells the format of a transcript that tx did not launch, from one of its first lines. */
export function guessFormat(lines: readonly string[], among: readonly Format[]): Format {
  const records = lines.map(tryJson).filter(isFields);
  return among.find(({ recognises }) => recognises && records.some(recognises)) ?? TEXT;
}
