import { oneLine } from "../core/text/words.js";
import { addUsage, combineUsage, type Ledger, shareOf, UNKNOWN_USAGE, type Usage } from "../core/usage.js";
import { describeCall } from "./describe.js";
import type { Problem, TranscriptEvent, TurnResult } from "./event.js";
import { fields, stringify } from "./fields.js";

/** How many tool calls are remembered at once, whatever an agent prints. */
const MAX_REMEMBERED = 256;

/** What a transcript has shown so far, in constant memory. */
export class Digest {
  conversationId: string | undefined;
  /** The latest result, unless the agent has gone back to work since. */
  result: TurnResult | undefined;
  /** The retries since the last progress. */
  retrying: { problem: Problem; text: string; times: number } | undefined;
  /** The call that has failed most often since any call last succeeded. */
  repeatedFailure: { call: string; times: number } | undefined;
  /** The first command that it has left running. */
  background: string | undefined;
  /** The provider's last word on how near a usage limit is. */
  nearLimit: Extract<TranscriptEvent, { kind: "limit" }>["near"] | undefined;
  /** Whether the model has said or done anything. */
  wasAnswered = false;
  lastWords = "";
  readonly denials = new Set<string>();

  readonly #open = new Map<string, { call: string; fingerprint: number }>();
  readonly #failures = new Map<number, number>();
  #latest: TranscriptEvent | undefined;
  #counted = UNKNOWN_USAGE;
  #totals = UNKNOWN_USAGE;

  /** The oldest tool call that has no result yet. */
  get openCall(): string | undefined {
    return this.#open.values().next().value?.call;
  }

  /** What the agent is doing, in a few words. */
  get activity(): string | undefined {
    if (this.retrying) return oneLine(`retrying: ${this.retrying.text}`, 160);
    const latest = this.#latest;
    if (latest?.kind === "tool_call") return describeCall(latest);
    return latest && "text" in latest ? oneLine(latest.text, 160) : undefined;
  }

  /** What this transcript adds to its conversation's usage. */
  share(before: Ledger, delegated?: Usage): { usage: Usage; ledger: Ledger } {
    return shareOf(before, this.#totals, this.#counted, delegated);
  }

  /** Takes in one event, and returns whether it is progress. */
  add(event: TranscriptEvent): boolean {
    switch (event.kind) {
      case "retry":
        this.retrying = {
          ...event,
          times: this.retrying?.problem === event.problem ? this.retrying.times + 1 : 1,
        };
        return false;
      case "notice":
        return false;
      case "streaming":
        this.retrying = undefined;
        return true;
      case "background":
        this.background = event.commands[0] && oneLine(event.commands[0], 200);
        return true;
      case "limit":
        this.nearLimit = event.near;
        return false;
      case "usage":
        this.#counted = addUsage(this.#counted, event.usage);
        return false;
      case "denied":
        if (this.denials.size < MAX_REMEMBERED) this.denials.add(oneLine(event.tool, 80));
        return false;
      case "unknown":
        return !this.retrying;
      case "output":
        this.#latest = event;
        return !this.retrying;
      case "session":
        // It goes on a command line, where it must not pass for an option.
        if (/^\w[\w-]{0,127}$/.test(event.conversationId)) this.conversationId = event.conversationId;
        this.result = undefined;
        return true;
      case "result":
        this.result = event;
        this.#totals = combineUsage(event.totals, this.#totals, (latest, earlier) => latest ?? earlier);
        this.#open.clear();
        this.retrying = undefined;
        return true;
      case "tool_result":
        this.#closeCall(event.id, event.failed);
        return true;
      case "tool_call":
        this.#openCall(event);
        return this.#answered(event);
      case "text":
        if (event.role === "user") return true;
        this.lastWords = event.text.slice(0, 4000);
        return this.#answered(event);
      case "thinking":
        return this.#answered(event);
    }
  }

  #answered(event: TranscriptEvent): true {
    this.#latest = event;
    this.wasAnswered = true;
    this.retrying = undefined;
    this.result = undefined;
    return true;
  }

  #openCall(event: Extract<TranscriptEvent, { kind: "tool_call" }>): void {
    if (this.#open.size >= MAX_REMEMBERED) this.#open.clear();
    // A model words the description of the same command differently each time.
    const input =
      typeof event.input === "string" ? event.input : { ...fields(event.input), description: null };
    const fingerprint = hash(event.name + stringify(input));
    this.#open.set(event.id.slice(0, 128), { call: describeCall(event), fingerprint });
  }

  #closeCall(id: string, failed: boolean): void {
    const open = this.#open.get(id.slice(0, 128));
    this.#open.delete(id.slice(0, 128));
    if (!failed || this.#failures.size >= MAX_REMEMBERED) {
      this.#failures.clear();
      this.repeatedFailure = undefined;
    }
    if (!failed || !open) return;

    const times = (this.#failures.get(open.fingerprint) ?? 0) + 1;
    this.#failures.set(open.fingerprint, times);
    if (times > (this.repeatedFailure?.times ?? 0)) this.repeatedFailure = { call: open.call, times };
  }
}

/** FNV-1a. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  return value;
}
