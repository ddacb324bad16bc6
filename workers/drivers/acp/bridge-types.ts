import type { Fields } from "../../../core/text/json.js";
import type { Turn } from "../driver.js";
import type { Policy } from "../permissions.js";

/** The bridge's one argument, as JSON. The prompt is on its stdin. */
export interface Job {
  program: string;
  args: string[];
  server?: Turn["server"];
  /** What goes in front of a new session's prompt. */
  instructions?: string;
  resume?: string;
  /** A model to choose through the protocol. */
  model?: string;
  policy: Policy;
  /** How long the program has to open its session. Null is no limit. */
  startMs: number | null;
  /** A pattern for the chunks of text, and the lines of stderr, that are the program's own words on its state. */
  asides?: { chunk?: string; stderr?: string };
}

/** A line that the bridge prints. Each can be read without those before it. */
export type BridgeRecord =
  | { type: "acp.session"; id: string }
  | { type: "acp.message" | "acp.thought" | "acp.aside" | "acp.notice"; text: string }
  /** Something is arriving that will be printed once it is whole. */
  | { type: "acp.streaming" }
  /** Neither the model nor a tool has been heard from. */
  | { type: "acp.silence"; ms: number }
  | { type: "acp.call"; id: string; name: string; input: unknown }
  | { type: "acp.output"; id: string; text: string; failed: boolean }
  | { type: "acp.refusal"; call: string }
  /** Tokens as the program gave them, with a reply or in answer to a prompt. */
  | { type: "acp.usage"; of: "reply" | "prompt"; usage: Fields }
  | ({ type: "acp.end" } & Ending & Summary);

export type Ending =
  | { stopReason: string }
  /** The program answered a request with an error. */
  | { error: { method: string; code: number; message: string } }
  /** It broke the protocol, or died. */
  | { fault: string };

export interface Summary {
  /** The model's last message. */
  text: string;
  /** Whether the model said or did anything. */
  wasAnswered: boolean;
  /** The last aside, if nothing came after it. */
  aside?: string;
  /** The tokens given in answer to the last prompt. */
  usage?: Fields;
  /** For the whole session. */
  costUsd?: number;
}
