import type { Fields } from "../../../core/text/json.js";
import { formatDuration } from "../../../core/time.js";
import { UNKNOWN_USAGE, type Usage } from "../../../core/usage.js";
import type { Adapter, Problem, TranscriptEvent, TurnResult } from "../../../transcripts/event.js";
import { amount, fields, text, tokens } from "../../../transcripts/fields.js";
import { failureIn, problemIn } from "../../../transcripts/problems.js";
import type { BridgeRecord } from "./bridge-types.js";

const LOG_IN = -32000;

/** What one program means by the things that the protocol leaves open. */
export interface Dialect {
  /** What its count of tokens covers: each reply, one prompt, all since its launch, or the whole session. Absent if it is of no use. */
  tokens?: "reply" | "prompt" | "launch" | "session";
  /** Its own words among the model's. */
  asides?: { chunk?: RegExp; stderr?: RegExp };
  /** The cause in an aside which says that it will ask its provider again. */
  retryIn?(aside: string): string | undefined;
  /** The cause in an aside with which it gives up, though it then says that the turn ended well. */
  errorIn?(aside: string): string | undefined;
  /** It waits out its provider's errors without a word. */
  retriesInSilence?: boolean;
  /** What the code of an error means, where that says more than its wording. */
  codes?: Record<number, Problem>;
}

/** Reads what the bridge prints. */
export function acpAdapter(dialect: Dialect): Adapter {
  return (record): TranscriptEvent[] => {
    const [id, said] = [text(record.id), text(record.text)];

    switch (record.type as BridgeRecord["type"]) {
      case "acp.session":
        return [{ kind: "session", conversationId: id }];
      case "acp.message":
        return [{ kind: "text", role: "assistant", text: said }];
      case "acp.thought":
        return [{ kind: "thinking", text: said }];
      case "acp.streaming":
        return [{ kind: "streaming" }];
      case "acp.notice":
        return [{ kind: "notice", text: said }];
      case "acp.aside": {
        const cause = dialect.retryIn?.(said);
        if (!cause) return [{ kind: "notice", text: said }];
        return [{ kind: "retry", problem: problemIn(cause) ?? "overloaded", text: cause }];
      }
      case "acp.silence": {
        const wait = `its model has not answered for ${formatDuration(amount(record.ms) ?? 0)}`;
        return dialect.retriesInSilence ? [{ kind: "retry", problem: "overloaded", text: wait }] : [];
      }
      case "acp.call":
        return [{ kind: "tool_call", id, name: text(record.name), input: record.input }];
      case "acp.output":
        return [{ kind: "tool_result", id, text: said, failed: record.failed === true }];
      case "acp.refusal":
        return [{ kind: "denied", tool: text(record.call) }];
      case "acp.usage":
        return record.of === dialect.tokens ? [{ kind: "usage", usage: usageOf(fields(record.usage)) }] : [];
      case "acp.end": {
        const counted = dialect.tokens === "session" ? usageOf(fields(record.usage)) : UNKNOWN_USAGE;
        // A program that has no prices for its model says 0.
        const totals = { ...counted, costUsd: amount(record.costUsd) || null };
        const result = { kind: "result", text: said, ...failureOf(record, dialect), totals } as const;
        if (dialect.tokens !== "launch") return [result];
        return [{ kind: "usage", usage: usageOf(fields(record.usage)) }, result];
      }
      default:
        return [{ kind: "unknown", record }];
    }
  };
}

function failureOf(end: Fields, dialect: Dialect): Omit<TurnResult, "kind" | "totals"> | undefined {
  if (end.fault) return { problem: "agent_error", text: text(end.fault) };
  if (end.error) return fromError(fields(end.error), dialect);
  if (end.stopReason === "max_tokens") return { problem: "prompt_too_long", text: "it ran out of tokens" };
  if (end.stopReason !== "end_turn")
    return { problem: "agent_error", text: `its turn was cut short: ${text(end.stopReason)}` };

  const cause = dialect.errorIn?.(text(end.aside));
  if (cause) return failureIn(cause);
  if (end.wasAnswered || tokens(fields(end.usage).outputTokens)) return undefined;
  // This is all that some programs show of a limit or a refused login, so the task is not to pay for it.
  return {
    problem: "overloaded",
    text: "it ended its turn without a word from its model; check its login and limits",
  };
}

function fromError(error: Fields, { codes = {} }: Dialect): Omit<TurnResult, "kind" | "totals"> {
  const [method, message, code] = [text(error.method), text(error.message), Number(error.code)];
  if (code === LOG_IN) return { problem: "auth_failed", text: message };
  if (method.startsWith("session/set_"))
    return { problem: "model_unavailable", text: `its model could not be chosen: ${message}` };

  const failure = failureIn(message, code >= 400 && code < 600 ? code : undefined);
  if (method === "session/prompt") return { ...failure, problem: codes[code] ?? failure.problem };
  // Whatever keeps a session from loading, a new one is the next thing to try.
  const problem = /load|resume/.test(method) ? "agent_error" : failure.problem;
  return { ...failure, problem, text: `${method} failed: ${message}` };
}

/** Programs differ on whether their input takes in cached tokens, which their total shows. */
function usageOf(usage: Fields): Usage {
  const [input, output] = [tokens(usage.inputTokens), tokens(usage.outputTokens) ?? 0];
  if (input === null) return UNKNOWN_USAGE;

  const [read, written, thought] = [usage.cachedReadTokens, usage.cachedWriteTokens, usage.thoughtTokens].map(
    (count) => tokens(count) ?? 0,
  ) as [number, number, number];
  const rest = (tokens(usage.totalTokens) ?? Infinity) - input - output;
  const hasCached = read + written <= input && (rest === 0 || rest === thought);
  const unnamed = rest - (hasCached ? 0 : read + written);

  return {
    inputTokens: hasCached ? input - read : input + written,
    outputTokens: output + (unnamed === thought ? thought : 0),
    cachedTokens: read,
    costUsd: null,
  };
}
