import { basename } from "node:path";
import type { Fields } from "../../../core/text/json.js";
import { tryJson } from "../../../core/text/json.js";
import { contentText, fields, list, text } from "../../../transcripts/fields.js";
import { readEnd, sizeOf } from "../../../transcripts/files.js";
import { Records, type Relay, RetryNotices } from "../../../transcripts/relay.js";
import type { Screen } from "../../../transcripts/screen.js";
import { rollouts } from "./history.js";

const SEARCH_INTERVAL_MS = 250;

/** Follows an interactive codex through its history, which alone tells of turns that fail as well as those that end. */
export class CodexRelay implements Relay {
  readonly #env: Record<string, string | undefined>;
  readonly #mark: string;
  readonly #older: Set<string>;
  readonly #retries = new RetryNotices(/^\S (Reconnecting[^(]*)\(.*to interrupt\)(?:\n *└ (.*))?/m);
  readonly #failed = new Set<unknown>();
  #history: Records | undefined;
  #threadId = "";
  #searchedAt = 0;
  #totals: unknown;

  /** codex cannot be told which id to use, so a new history is known by a mark that is in its prompt. */
  constructor(env: Record<string, string | undefined>, mark: string, resumed?: string) {
    this.#env = env;
    this.#mark = mark;
    this.#older = new Set(rollouts(env, resumed ? Infinity : 2));

    const path = resumed && [...this.#older].find((file) => file.endsWith(`${resumed}.jsonl`));
    if (path) this.#open(path, sizeOf(path));
  }

  poll(screen: Screen | undefined, isLast: boolean): string[] {
    if (!this.#history && (isLast || Date.now() - this.#searchedAt > SEARCH_INTERVAL_MS)) this.#search();
    const records = (this.#history?.read() ?? []).flatMap(({ payload, timestamp }) =>
      this.#translate(fields(payload)).map((record) => ({ ...record, timestamp })),
    );
    const [, retry, cause = ""] = this.#retries.take(screen) ?? [];
    return [...records, ...(retry ? [{ type: "error", message: `${retry}${cause}`.trim() }] : [])].map(
      (record) => JSON.stringify(record),
    );
  }

  close(): void {
    this.#history?.close();
  }

  #search(): void {
    this.#searchedAt = Date.now();
    const path = rollouts(this.#env, 2).find(
      (file) =>
        !this.#older.has(file) && readEnd(file, { bytes: 2 * 1024 * 1024 }).content.includes(this.#mark),
    );
    if (path) this.#open(path, 0);
  }

  #open(path: string, offset: number): void {
    this.#history = new Records(path, offset);
    this.#threadId = basename(path, ".jsonl").slice(-36);
  }

  #translate(payload: Fields): Fields[] {
    const completed = (item: Fields): Fields[] => [{ type: "item.completed", item }];
    switch (payload.type) {
      case "task_started":
        return [{ type: "thread.started", thread_id: this.#threadId }];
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
        if (fields(payload.item).status === "failed") this.#failed.add(fields(payload.item).id);
        return [];
      case "function_call_output":
      case "custom_tool_call_output": {
        const status = this.#failed.delete(payload.call_id) ? "failed" : "completed";
        return completed({ type: "tool_call", id: payload.call_id, status, output: textIn(payload.output) });
      }
      case "token_count": {
        const { total_token_usage: totals, last_token_usage: usage } = fields(payload.info);
        if (!totals || JSON.stringify(totals) === JSON.stringify(this.#totals)) return [];
        this.#totals = totals;
        return [{ type: "usage", usage }];
      }
      case "task_complete":
        return [
          payload.error
            ? { type: "turn.failed", error: payload.error }
            : { type: "turn.completed", usage: this.#totals },
        ];
      default:
        return [];
    }
  }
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
