import type { Fields } from "../../../core/text/json.js";
import { amount, fields, list, text } from "../../../transcripts/fields.js";
import { sizeOf } from "../../../transcripts/files.js";
import { Records, type Relay, RetryNotices } from "../../../transcripts/relay.js";
import type { Screen } from "../../../transcripts/screen.js";
import { isMessage } from "./history.js";

/** How long after its hook the end of a turn waits for a history that has shown nothing. */
const HISTORY_PATIENCE_MS = 3000;

/** Follows an interactive claude through the file that its hooks append to, and the history that they name. */
export class ClaudeRelay implements Relay {
  readonly #hooks: Records;
  readonly #retries = new RetryNotices(/^\S (\d{3})? ?(.+?) · retrying in .* · attempt (\d+)/im);
  readonly #since = Date.now();
  #history: Records | undefined;
  #sessionId = "";
  /** Ends of turns that the hooks have announced, and the history has yet to reach. */
  #endings: Array<{ hook: Fields; at: number }> = [];
  #last: Fields | undefined;
  #hasEnded = false;
  #cost: number | undefined;

  constructor(hooksFile: string, isResumed: boolean) {
    this.#hooks = new Records(hooksFile, sizeOf(hooksFile));
    // A resumed conversation's first figure is what it had cost before.
    this.#cost = isResumed ? undefined : 0;
  }

  poll(screen: Screen | undefined): string[] {
    // In this order, so that the hook of every turn that has ended in these rows is known.
    const rows = this.#history?.read() ?? [];
    const records = [
      ...this.#hooks.read().flatMap((hook) => this.#fromHook(hook)),
      ...rows.flatMap((row) => this.#fromRow(row)),
    ];

    const latest = this.#endings.at(-1);
    const isBlind = latest && !this.#last && Date.now() - latest.at > HISTORY_PATIENCE_MS;
    if (latest && (this.#isAtRest || isBlind)) {
      this.#endings = [];
      records.push(this.#result(latest.hook));
    }
    const [, status, cause] = this.#retries.take(screen) ?? [];
    if (cause)
      records.push({
        type: "system",
        subtype: "api_retry",
        error_status: Number(status) || null,
        error: cause,
      });
    return records.map((record) => JSON.stringify(record));
  }

  close(): void {
    this.#hooks.close();
    this.#history?.close();
  }

  get #isAtRest(): boolean {
    return (
      !this.#hasEnded &&
      this.#last?.type === "assistant" &&
      fields(this.#last.message).stop_reason !== "tool_use"
    );
  }

  #fromHook(hook: Fields): Fields[] {
    if (/^Stop/.test(text(hook.hook_event_name))) this.#endings.push({ hook, at: Date.now() });

    const total = amount(fields(hook.cost).total_cost_usd);
    if (total !== null) {
      const added = total - (this.#cost ?? total);
      this.#cost = total;
      return added > 0 ? [{ type: "system", subtype: "cost", added_usd: added }] : [];
    }

    if (hook.hook_event_name !== "SessionStart" || hook.session_id === this.#sessionId) return [];
    this.#history?.close();
    this.#history = new Records(text(hook.transcript_path), 0);
    this.#sessionId = text(hook.session_id);
    return [this.#init()];
  }

  #fromRow(row: Fields): Fields[] {
    const { type, message, error, timestamp } = row;
    if (!isMessage(row) || !(Date.parse(text(timestamp)) >= this.#since)) return [];

    const isPrompt =
      type === "user" && !list(fields(message).content).some((block) => fields(block).type === "tool_result");
    const ending = isPrompt && this.#isAtRest ? this.#endings.shift() : undefined;
    const before = [
      ...(ending ? [this.#result(ending.hook)] : []),
      ...(isPrompt && this.#hasEnded ? [this.#init()] : []),
    ];
    this.#last = row;
    this.#hasEnded = false;
    return [...before, { type, message, error, timestamp }];
  }

  #init(): Fields {
    return { type: "system", subtype: "init", session_id: this.#sessionId };
  }

  #result(hook: Fields): Fields {
    this.#hasEnded = true;
    const result = text(hook.last_assistant_message);
    if (hook.hook_event_name === "Stop") return { type: "result", subtype: "success", result };

    const status =
      this.#last?.apiErrorStatus ?? (Number(/API Error:.*?\b([45]\d\d)\b/.exec(result)?.[1]) || null);
    return {
      type: "result",
      is_error: true,
      terminal_reason: "api_error",
      api_error_status: status,
      result: result || hook.error,
    };
  }
}
