import type { Adapter, Format } from "./event.js";
import { contentText, text } from "./fields.js";

export const JSONL: Format = { name: "jsonl", adapter: jsonlAdapter, recognises: () => true };

/** Reads any program's JSON lines, recognising the commonest spellings of messages and tool calls. */
function jsonlAdapter(): Adapter {
  return (record) => {
    const said =
      contentText(record.content) || text(record.text) || text(record.message) || text(record.output);
    const id = idOf(record.tool_use_id) || idOf(record.call_id) || idOf(record.id);
    const name = text(record.name) || text(record.tool) || text(record.tool_name);

    if (record.type === "tool_use" || record.type === "tool_call") {
      return [{ kind: "tool_call", id, name, input: record.input ?? record.arguments ?? record.args }];
    }
    if (record.type === "tool_result") {
      return [
        { kind: "tool_result", id, text: said, failed: record.is_error === true || Boolean(record.error) },
      ];
    }
    if (!said) return [{ kind: "unknown", record }];
    return [
      {
        kind: "text",
        role: record.role === "user" || record.type === "user" ? "user" : "assistant",
        text: said,
      },
    ];
  };
}

function idOf(value: unknown): string {
  return typeof value === "number" ? String(value) : text(value);
}
