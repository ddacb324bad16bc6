import { type Fields, tryJson } from "../../../core/text/json.js";
import { contentText, fields, list, text } from "../../../transcripts/fields.js";

/** Makes a translator from the payloads of one rollout to the records that `codex exec --json` prints. */
export function rolloutTranslator(threadId: string): (payload: Fields) => Fields[] {
  const failed = new Set<unknown>();
  let lastTotals: unknown;

  return (payload) => {
    const completed = (item: Fields): Fields[] => [{ type: "item.completed", item }];
    switch (payload.type) {
      case "task_started":
        return [{ type: "thread.started", thread_id: threadId }];
      case "message":
        return payload.role === "assistant"
          ? completed({ type: "agent_message", text: textIn(payload.content) })
          : [];
      case "reasoning":
        return completed({ type: "reasoning", text: textIn(payload.summary) });
      case "function_call":
      case "custom_tool_call":
        return [
          { type: "item.started", item: { type: "tool_call", id: payload.call_id, ...callOf(payload) } },
        ];
      case "item_completed":
        if (fields(payload.item).status === "failed") failed.add(fields(payload.item).id);
        return [];
      case "function_call_output":
      case "custom_tool_call_output": {
        const status = failed.delete(payload.call_id) ? "failed" : "completed";
        return completed({ type: "tool_call", id: payload.call_id, status, output: textIn(payload.output) });
      }
      case "token_count": {
        const { total_token_usage: totals, last_token_usage: usage } = fields(payload.info);
        if (!totals || JSON.stringify(totals) === JSON.stringify(lastTotals)) return [];
        lastTotals = totals;
        return [{ type: "usage", usage }];
      }
      case "task_complete":
        return [
          payload.error
            ? { type: "turn.failed", error: payload.error }
            : { type: "turn.completed", usage: lastTotals },
        ];
      default:
        return [];
    }
  };
}

function callOf({ name, namespace, arguments: given, input }: Fields): { name: string; input: unknown } {
  const parsed = tryJson(text(given)) ?? input;
  if (name === "exec_command") return { name: "shell", input: { command: fields(parsed).cmd } };
  return { name: namespace ? `${namespace}__${name}` : text(name), input: parsed };
}

function textIn(content: unknown): string {
  return (
    list(content)
      .map((part) => text(fields(part).text))
      .join("\n") || contentText(content)
  );
}
