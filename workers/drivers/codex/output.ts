import type { Fields } from "../../../core/text/json.js";
import { UNKNOWN_USAGE, type Usage } from "../../../core/usage.js";
import type { Adapter, TranscriptEvent } from "../../../transcripts/event.js";
import { contentText, fields, list, text, tokens } from "../../../transcripts/fields.js";
import { failureIn, problemIn } from "../../../transcripts/problems.js";

/** Reads `codex exec --json`. */
export function codexAdapter(): Adapter {
  const started = new Set<string>();

  return (record) => {
    switch (record.type) {
      case "thread.started":
        started.clear();
        return [{ kind: "session", conversationId: text(record.thread_id) }];
      case "turn.started":
        return [{ kind: "notice", text: "turn started" }];
      case "item.started":
      case "item.updated":
      case "item.completed":
        return item(record, started);
      // Only turn.failed is final. These come before it, or before a recovery.
      case "error":
        return [
          {
            kind: "retry",
            problem: problemIn(text(record.message)) ?? "agent_error",
            text: text(record.message),
          },
        ];
      // From tx's own relay of an interactive session, as are items of the type tool_call.
      case "usage":
        return [{ kind: "usage", usage: usageOf(fields(record.usage)) }];
      case "turn.completed":
        return [{ kind: "result", text: "", totals: usageOf(fields(record.usage)) }];
      case "turn.failed":
        return [{ kind: "result", ...failureIn(text(fields(record.error).message)), totals: UNKNOWN_USAGE }];
      default:
        return [{ kind: "unknown", record }];
    }
  };
}

function item(record: Fields, started: Set<string>): TranscriptEvent[] {
  const entry = fields(record.item);
  const isComplete = record.type === "item.completed";
  const said = text(entry.text);
  if (entry.type === "agent_message")
    return isComplete ? [{ kind: "text", role: "assistant", text: said }] : [];
  if (entry.type === "reasoning") return isComplete ? [{ kind: "thinking", text: said }] : [];
  if (entry.type === "error") return [{ kind: "notice", text: text(entry.message) }];

  const tool = toolOf(entry);
  if (!tool) return [{ kind: "unknown", record }];

  const id = text(entry.id);
  const events: TranscriptEvent[] = started.has(id) ? [] : [{ kind: "tool_call", id, ...tool.call }];
  if (!isComplete) {
    started.add(id);
    return events;
  }

  started.delete(id);
  if (entry.status === "declined") events.push({ kind: "denied", tool: tool.call.name });
  const failed = entry.status === "failed" || entry.status === "declined";
  return [...events, { kind: "tool_result", id, text: tool.output, failed }];
}

function toolOf(entry: Fields): { call: { name: string; input: unknown }; output: string } | undefined {
  switch (entry.type) {
    case "command_execution":
      return {
        call: { name: "shell", input: { command: entry.command } },
        output: text(entry.aggregated_output),
      };
    case "file_change": {
      const paths = list(entry.changes).map((change) => text(fields(change).path));
      return { call: { name: "apply_patch", input: { path: paths.join(", ") } }, output: "" };
    }
    case "mcp_tool_call":
      return {
        call: { name: `mcp__${text(entry.server)}__${text(entry.tool)}`, input: entry.arguments },
        output: text(fields(entry.error).message) || contentText(fields(entry.result).content),
      };
    case "collab_tool_call":
      return {
        call: {
          name: text(entry.tool),
          input: { description: entry.prompt, agents: entry.receiver_thread_ids },
        },
        output: "",
      };
    case "tool_call":
      return { call: { name: text(entry.name), input: entry.input }, output: text(entry.output) };
    case "web_search":
      return { call: { name: "web_search", input: { query: entry.query } }, output: "" };
    default:
      return undefined;
  }
}

export function usageOf(usage: Fields): Usage {
  const input = tokens(usage.input_tokens);
  const cachedTokens = tokens(usage.cached_input_tokens);
  return {
    // codex counts cached tokens among its input, and claude does not.
    inputTokens: input === null ? null : Math.max(0, input - (cachedTokens ?? 0)),
    outputTokens: tokens(usage.output_tokens),
    cachedTokens,
    costUsd: null,
  };
}
