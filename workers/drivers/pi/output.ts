import type { Fields } from "../../../core/text/json.js";
import { UNKNOWN_USAGE, type Usage } from "../../../core/usage.js";
import type { Adapter, TranscriptEvent, TurnResult } from "../../../transcripts/event.js";
import { amount, contentText, fields, list, text, tokens } from "../../../transcripts/fields.js";
import { failureIn, problemIn } from "../../../transcripts/problems.js";
import { REFUSED } from "./settings.js";

/** Records that only repeat what others say. */
const REPEATS =
  /^(agent_(start|end)|turn_(start|end)|message_start|tool_execution_update|auto_retry_end|entry_appended|queue_update)$/;

/** Reads `pi --mode json`. */
export function piAdapter(): Adapter {
  let lastReply: Fields = {};

  return (record) => {
    switch (record.type) {
      case "session":
        lastReply = {};
        return [{ kind: "session", conversationId: text(record.id) }];
      case "message_update":
        return [{ kind: "streaming" }];
      case "message_end":
        if (fields(record.message).role !== "assistant") return [];
        lastReply = fields(record.message);
        return reply(lastReply);
      case "tool_execution_start":
        return [
          { kind: "tool_call", id: text(record.toolCallId), name: text(record.toolName), input: record.args },
        ];
      case "tool_execution_end":
        return toolResult(record);
      case "auto_retry_start":
      case "summarization_retry_scheduled": {
        const cause = text(record.errorMessage);
        return [{ kind: "retry", problem: problemIn(cause) ?? "overloaded", text: cause }];
      }
      case "compaction_end":
        return [{ kind: "usage", usage: usageOf(fields(fields(record.result).usage)) }];
      // It may retry after `agent_end`, and it exits 0 even when its last reply was an error.
      case "agent_settled":
        return [resultOf(lastReply)];
      default:
        return REPEATS.test(text(record.type)) ? [] : [{ kind: "unknown", record }];
    }
  };
}

/** With no login or no such model, pi says so on stderr alone. */
export function startFailureIn(stderr: string): TurnResult | undefined {
  const [cause] = /^(No API key found|Error: Model .* not found).*/m.exec(stderr) ?? [];
  if (!cause) return undefined;
  const problem = cause.startsWith("No API key") ? "auth_failed" : "model_unavailable";
  return { kind: "result", problem, text: cause, totals: UNKNOWN_USAGE };
}

function reply({ content, usage }: Fields): TranscriptEvent[] {
  const words = list(content)
    .map(fields)
    .flatMap((block): TranscriptEvent[] => {
      if (block.type === "thinking") return [{ kind: "thinking", text: text(block.thinking) }];
      return block.type === "text" ? [{ kind: "text", role: "assistant", text: text(block.text) }] : [];
    });
  return [...words, { kind: "usage", usage: usageOf(fields(usage)) }];
}

function toolResult({ toolCallId, toolName, result, isError }: Fields): TranscriptEvent[] {
  const said = contentText(fields(result).content);
  const failed = isError === true;
  const event: TranscriptEvent = { kind: "tool_result", id: text(toolCallId), text: said, failed };
  return failed && said.startsWith(REFUSED) ? [{ kind: "denied", tool: text(toolName) }, event] : [event];
}

function resultOf({ stopReason, errorMessage, content }: Fields): TurnResult {
  const result = { kind: "result", totals: UNKNOWN_USAGE } as const;
  if (stopReason === "error" || stopReason === "aborted")
    return { ...result, ...failureIn(text(errorMessage)) };
  return { ...result, text: contentText(list(content).filter((block) => fields(block).type === "text")) };
}

function usageOf(usage: Fields): Usage {
  const input = tokens(usage.input);
  return {
    inputTokens: input === null ? null : input + (tokens(usage.cacheWrite) ?? 0),
    outputTokens: tokens(usage.output),
    cachedTokens: tokens(usage.cacheRead),
    // It says 0 for a model that has no prices.
    costUsd: amount(fields(usage.cost).total) || null,
  };
}
