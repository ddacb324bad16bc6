import type { Fields } from "../../../core/text/json.js";
import { addUsage, UNKNOWN_USAGE, type Usage } from "../../../core/usage.js";
import type { Adapter, Problem, TranscriptEvent } from "../../../transcripts/event.js";
import { amount, contentText, fields, list, text, tokens } from "../../../transcripts/fields.js";
import { problemIn, problemOfStatus, resetTimeIn } from "../../../transcripts/problems.js";

const NAMED_ERRORS = new Map<unknown, Problem>([
  ["authentication_failed", "auth_failed"],
  ["cloud_credential_error", "auth_failed"],
  ["oauth_org_not_allowed", "auth_failed"],
  ["account_on_hold", "auth_failed"],
  ["verification_required", "auth_failed"],
  ["billing_error", "billing"],
  ["model_not_found", "model_unavailable"],
  ["rate_limit", "rate_limited"],
  ["overloaded", "overloaded"],
  ["server_error", "overloaded"],
]);

/** What earlier records have said that bears on a later one. */
interface Memory {
  messageId?: unknown;
  problem?: Problem;
  resetsAt?: number;
}

/** Reads `claude -p --output-format stream-json`. */
export function claudeAdapter(): Adapter {
  const memory: Memory = {};

  return (record) => {
    switch (record.type) {
      case "system":
        return system(record);
      case "assistant":
        return assistant(record, memory);
      case "user":
        return blocks(record, "user");
      case "result":
        return result(record, memory);
      case "rate_limit_event":
        return limit(fields(record.rate_limit_info), memory);
      case "stream_event":
        return [{ kind: "streaming" }];
      case "tool_progress":
        return [{ kind: "notice", text: `${text(record.tool_name)} is still running` }];
      default:
        return [{ kind: "unknown", record }];
    }
  };
}

function system(record: Fields): TranscriptEvent[] {
  switch (record.subtype) {
    case "init": {
      const broken = list(record.mcp_servers).filter((server) => fields(server).status === "failed");
      return [
        { kind: "session", conversationId: text(record.session_id) },
        ...broken.map((server) => notice(`the MCP server ${text(fields(server).name)} failed to start`)),
      ];
    }
    case "api_retry": {
      const status = amount(record.error_status);
      const problem = NAMED_ERRORS.get(record.error) ?? problemOfStatus(status) ?? "overloaded";
      return [{ kind: "retry", problem, text: `${status ?? "no reply"} (${text(record.error)})` }];
    }
    // From tx's own relay of an interactive session.
    case "cost":
      return [{ kind: "usage", usage: { ...UNKNOWN_USAGE, costUsd: amount(record.added_usd) } }];
    case "permission_denied":
      return [{ kind: "denied", tool: text(record.tool_name) }];
    case "background_tasks_changed": {
      const awaited = list(record.tasks)
        .map(fields)
        .filter((task) => !task.ambient);
      const commands = awaited.map(
        (task) => text(task.description) || `${text(task.task_type)} ${text(task.task_id)}`,
      );
      return [{ kind: "background", commands }];
    }
    // One comes before each request, when parts of replies are asked for.
    case "status":
      return [];
    case "task_started":
    case "task_updated":
    case "task_notification":
      return [notice(record.subtype.replaceAll("_", " "))];
    default:
      return [{ kind: "unknown", record }];
  }
}

function assistant(record: Fields, memory: Memory): TranscriptEvent[] {
  const message = fields(record.message);
  // A provider's error is dressed as a message from the model, and marked only by this field.
  if (record.error) {
    memory.problem = NAMED_ERRORS.get(record.error) ?? memory.problem;
    return [notice(contentText(message.content))];
  }

  memory.problem = memory.resetsAt = undefined;
  const events = blocks(record, "assistant");
  // Each block of one reply repeats that reply's usage.
  if (message.usage && message.id !== memory.messageId)
    events.push({ kind: "usage", usage: usageOf(message) });
  memory.messageId = message.id;
  return events;
}

function blocks(record: Fields, role: "assistant" | "user"): TranscriptEvent[] {
  const { content } = fields(record.message);
  if (typeof content === "string") return [{ kind: "text", role, text: content }];

  return list(content).map((item): TranscriptEvent => {
    const block = fields(item);
    switch (block.type) {
      case "text":
        return { kind: "text", role, text: text(block.text) };
      case "thinking":
        return { kind: "thinking", text: text(block.thinking) };
      case "tool_use":
        return { kind: "tool_call", id: text(block.id), name: text(block.name), input: block.input };
      case "tool_result":
        return {
          kind: "tool_result",
          id: text(block.tool_use_id),
          text: contentText(block.content),
          failed: block.is_error === true,
        };
      default:
        return { kind: "unknown", record: item };
    }
  });
}

function limit(info: Fields, memory: Memory): TranscriptEvent[] {
  const stated = amount(info.resetsAt) || undefined;
  // In seconds, as in the provider's headers. Milliseconds are told apart by their size.
  const resetsAt = stated && Math.round(stated < 1e11 ? stated * 1000 : stated);
  const isPaidExtra = info.isUsingOverage === true || text(info.overageStatus).startsWith("allowed");
  const isRefusal = info.status === "rejected" && !isPaidExtra;
  memory.resetsAt = isRefusal ? resetsAt : undefined;
  if (isRefusal) {
    memory.problem = "rate_limited";
    return [notice("usage limit: rejected")];
  }

  const name = `the ${text(info.rateLimitType).replaceAll("_", " ") || "usage"} limit`;
  const used = amount(info.utilization);
  if (info.status === "rejected")
    return [{ kind: "limit", near: { message: `${name} is reached, and extra usage pays`, resetsAt } }];
  const message = used
    ? `${Math.round(used <= 1 ? used * 100 : used)}% of ${name} is used`
    : `${name} is near`;
  return [{ kind: "limit", near: info.status === "allowed_warning" ? { message, resetsAt } : null }];
}

function result(record: Fields, memory: Memory): TranscriptEvent[] {
  const said = text(record.result) || list(record.errors).map(text).join("; ") || text(record.subtype);
  // The subtype of a provider's error is "success".
  const hasFailed = record.is_error === true || text(record.subtype).startsWith("error");
  const problem = hasFailed ? problemOf(record, said, memory) : undefined;
  const resetsAt =
    problem === "rate_limited" ? (memory.resetsAt ?? resetTimeIn(said, Date.now())) : undefined;

  return [
    ...list(record.permission_denials).map(
      (denial): TranscriptEvent => ({ kind: "denied", tool: text(fields(denial).tool_name) }),
    ),
    { kind: "result", text: said, problem, resetsAt, totals: totalsOf(record) },
  ];
}

function problemOf(record: Fields, said: string, memory: Memory): Problem {
  const reason = record.terminal_reason;
  if (reason === "prompt_too_long" || /^prompt is too long/i.test(said)) return "prompt_too_long";
  if (reason === "budget_exhausted" || record.subtype === "error_max_budget_usd") return "budget";
  if (/^credit balance is too low/i.test(said)) return "billing";

  const status = amount(record.api_error_status);
  // Only a provider's error is read as prose: any other result holds the model's own words.
  const isProviders = reason === "api_error" || status !== null;
  const known = memory.problem ?? (isProviders ? problemIn(said, status) : undefined);
  if (known) return known;
  if (reason === "blocking_limit") return "rate_limited";
  // With no status, the provider was not reached at all.
  return reason === "api_error" && status === null ? "overloaded" : "agent_error";
}

function totalsOf(record: Fields): Usage {
  const models = Object.values(fields(record.modelUsage)).map(fields);
  const totals = models.reduce<Usage>(
    (sum, model) =>
      addUsage(sum, {
        inputTokens: (tokens(model.inputTokens) ?? 0) + (tokens(model.cacheCreationInputTokens) ?? 0),
        outputTokens: tokens(model.outputTokens),
        cachedTokens: tokens(model.cacheReadInputTokens),
        costUsd: null,
      }),
    UNKNOWN_USAGE,
  );
  return { ...(models.length > 0 ? totals : usageOf(record)), costUsd: amount(record.total_cost_usd) };
}

function usageOf(holder: Fields): Usage {
  const usage = fields(holder.usage);
  const input = tokens(usage.input_tokens);
  return {
    inputTokens: input === null ? null : input + (tokens(usage.cache_creation_input_tokens) ?? 0),
    outputTokens: tokens(usage.output_tokens),
    cachedTokens: tokens(usage.cache_read_input_tokens),
    costUsd: null,
  };
}

function notice(said: string): TranscriptEvent {
  return { kind: "notice", text: said };
}
