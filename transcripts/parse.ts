import { isFields, tryJson } from "../core/text/json.js";
import { claudeAdapter } from "./claude.js";
import { codexAdapter } from "./codex.js";
import type { Adapter, Format, TranscriptEvent } from "./event.js";
import { text } from "./fields.js";
import { jsonlAdapter } from "./jsonl.js";

const ADAPTERS: Record<Exclude<Format, "text">, () => Adapter> = {
  claude: claudeAdapter,
  codex: codexAdapter,
  jsonl: jsonlAdapter,
};

export type Parser = (line: string) => TranscriptEvent[];

/** Makes a reader for the lines of one transcript. No line can make it throw. */
export function createParser(format: Format): Parser {
  const adapter = format === "text" ? undefined : ADAPTERS[format]();

  return (line) => {
    if (line.trim() === "") return [];
    const record = adapter && line.trimStart().startsWith("{") ? tryJson(line) : undefined;
    if (!adapter || !isFields(record)) return [{ kind: "output", text: line }];

    const events = adapter(record);
    const written = text(record.timestamp) || text(record.written_at);
    const at = written && Date.parse(written);
    if (at) for (const event of events) event.at = at;
    return events;
  };
}

/** Tells the format of a transcript that tx did not launch, from one of its first lines. */
export function guessFormat(lines: readonly string[]): Format {
  const records = lines.map(tryJson).filter(isFields);
  if (records.some((record) => /^(thread|turn|item)\./.test(text(record.type)))) return "codex";
  if (records.some((record) => isFields(record.message) || record.subtype === "init")) return "claude";
  return records.length > 0 ? "jsonl" : "text";
}
