import type { ContentChunk, SessionUpdate, ToolCallUpdate } from "@agentclientprotocol/sdk/unstable";
import { isFields } from "../../../core/text/json.js";
import { clip } from "../../../core/text/words.js";
import { MINUTE, SECOND } from "../../../core/time.js";
import { describeCall } from "../../../transcripts/describe.js";
import { contentText } from "../../../transcripts/fields.js";
import type { BridgeRecord, Ending, Summary } from "./bridge-types.js";
import { type Call, inputOf, lacksInput, MAX_TEXT_CHARS, withUpdate } from "./calls.js";
import { Fault } from "./frames.js";

const MAX_CALLS = 256;
/** Far more than any model writes between two tool calls. */
const MAX_REPLY_CHARS = 16 * 1024 * 1024;
/** Enough for the answer to a question, and short of the longest line that tx reads. */
const MAX_MESSAGE_CHARS = 512 * 1024;
const BEAT_MS = SECOND / 4;
const SILENCE_MS = MINUTE;

type Held = { type: "acp.message" | "acp.thought"; messageId?: string | null; text: string };

/** Prints a session's updates as whole messages and calls, in bounded memory. */
export class Recorder {
  readonly #aside: RegExp | undefined;
  readonly #calls = new Map<string, Call>();
  readonly #summary: Summary = { text: "", wasAnswered: false };
  #held: Held | undefined;
  #replyChars = 0;
  #beatAt = -Infinity;
  #silence: NodeJS.Timeout | undefined;
  #hasEnded = false;
  /** Why the last call was refused, unless the model has gone on since. */
  #refusal: string | undefined;

  constructor(aside?: string) {
    this.#aside = aside ? new RegExp(aside) : undefined;
  }

  get refusal(): string | undefined {
    return this.#refusal;
  }

  print(record: BridgeRecord): void {
    if (!this.#hasEnded) process.stdout.write(`${JSON.stringify(record)}\n`);
  }

  prompted(): void {
    this.#refusal = undefined;
    this.#awaitModel();
  }

  update(update: SessionUpdate): void {
    if (isFields(update._meta?.usage))
      this.print({ type: "acp.usage", of: "reply", usage: update._meta.usage });

    switch (update.sessionUpdate) {
      case "agent_message_chunk":
        this.#chunk("acp.message", update);
        break;
      case "agent_thought_chunk":
        this.#chunk("acp.thought", update);
        break;
      case "tool_call":
      case "tool_call_update":
        this.#track(update, update.sessionUpdate === "tool_call");
        break;
      case "plan": {
        const steps = update.entries.map(({ status, content }) => `[${status}] ${content}`);
        this.#flush();
        this.print({ type: "acp.thought", text: clip(steps.join("\n"), MAX_TEXT_CHARS) });
        this.#awaitModel();
        break;
      }
      case "notice":
        this.notice([update.title, update.description].filter(Boolean).join(": "));
        break;
      case "usage_update":
        if (update.cost?.currency === "USD") this.#summary.costUsd = update.cost.amount;
        break;
    }
  }

  /** Takes in a call for which permission is asked, and returns all that is known of it. */
  asked(update: ToolCallUpdate): Call {
    return this.#track({ ...update, status: "in_progress" }, true);
  }

  refused(call: Call, reason: string): void {
    this.#refusal = reason;
    this.print({ type: "acp.refusal", call: describeCall({ ...call, input: inputOf(call) }) });
    // Not every program closes a call that was refused.
    this.print({ type: "acp.output", id: call.id, text: reason, failed: true });
    this.#remember({ ...call, isClosed: true });
  }

  notice(text: string): void {
    this.print({ type: "acp.notice", text: clip(text, 2000) });
  }

  aside(text: string): void {
    this.#summary.aside = clip(text, 4000);
    this.print({ type: "acp.aside", text: this.#summary.aside });
  }

  answered(usage: unknown): void {
    this.#flush();
    if (!isFields(usage)) return;
    this.#summary.usage = usage;
    this.print({ type: "acp.usage", of: "prompt", usage });
  }

  end(ending: Ending): void {
    clearTimeout(this.#silence);
    this.#flush();
    this.print({ type: "acp.end", ...ending, ...this.#summary });
    this.#hasEnded = true;
  }

  #chunk(type: Held["type"], { content, messageId }: ContentChunk): void {
    const text = contentText([content]);
    if (content.type === "text" && content.text === "") return;
    if (this.#aside?.test(text)) {
      this.#flush();
      this.aside(text);
      return;
    }

    this.#replyChars += text.length;
    if (this.#replyChars > MAX_REPLY_CHARS) throw new Fault("sent a reply that has no end");
    if (this.#held?.type !== type || this.#held.messageId !== messageId) this.#flush();
    this.#held ??= { type, messageId, text: "" };
    this.#held.text += text;
    if (this.#held.text.length > MAX_MESSAGE_CHARS) this.#flush();
    this.#wentOn();
    this.#beat();
  }

  #track(update: ToolCallUpdate, isOpening: boolean): Call {
    const earlier = this.#calls.get(update.toolCallId);
    // Some models give every call the same id.
    const known = earlier?.isClosed && isOpening ? undefined : earlier;
    const call = withUpdate(known, update);
    if (call.isClosed) return call;
    if (!known) {
      this.#flush();
      this.#replyChars = 0;
      this.#wentOn();
    }

    const { id, name, output, isPrinted } = call;
    const isClosed = update.status === "completed" || update.status === "failed";
    const mustPrint = !isPrinted && ((update.status ?? "pending") !== "pending" || !lacksInput(call));
    if (mustPrint) this.print({ type: "acp.call", id, name, input: inputOf(call) });
    if (isClosed) this.print({ type: "acp.output", id, text: output, failed: update.status === "failed" });
    // An update that brings nothing new is only a heartbeat.
    else if (!mustPrint && output !== known?.output) this.#beat();

    this.#remember({ ...call, isPrinted: isPrinted || mustPrint, isClosed });
    return call;
  }

  /** A closed call is kept too, so that a late update does not open it again. */
  #remember(call: Call): void {
    this.#calls.set(call.id, call.isClosed ? { ...call, input: undefined, output: "", paths: [] } : call);
    if (this.#calls.size > MAX_CALLS) this.#calls.delete(this.#calls.keys().next().value as string);
    this.#awaitModel();
  }

  #wentOn(): void {
    this.#summary.wasAnswered = true;
    this.#summary.aside = undefined;
    this.#refusal = undefined;
    this.#awaitModel();
  }

  #awaitModel(): void {
    this.#silence ??= setTimeout(() => {
      const isInCall = [...this.#calls.values()].some(({ isClosed }) => !isClosed);
      if (!isInCall) this.print({ type: "acp.silence", ms: SILENCE_MS });
    }, SILENCE_MS);
    this.#silence.refresh();
  }

  #beat(): void {
    if (performance.now() - this.#beatAt < BEAT_MS) return;
    this.#beatAt = performance.now();
    this.print({ type: "acp.streaming" });
  }

  #flush(): void {
    const held = this.#held;
    this.#held = undefined;
    if (!held || held.text.trim() === "") return;

    const text = clip(held.text, MAX_MESSAGE_CHARS + MAX_TEXT_CHARS);
    if (held.type === "acp.message") this.#summary.text = text;
    this.print({ type: held.type, text });
  }
}
