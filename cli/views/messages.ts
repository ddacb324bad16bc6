import type { WaitResult } from "../../api/operations/messages.js";
import type { Message } from "../../core/messages/messages.js";
import { count } from "../../core/text/words.js";
import { localTime } from "../../core/time.js";
import { block, type Line, tone } from "../terminal/text.js";
import { dim } from "./common.js";

export function inboxView(messages: Message[]): Line[] {
  return [...messages.flatMap(messageLines), dim(count(messages.length, "message"))];
}

export function waitView({ timedOut, conditions }: WaitResult): Line[] {
  const wording = {
    task: ["is done", "is not done"],
    gate: ["is approved", "is not approved"],
    message: ["has mail", "has no new message"],
  };
  return [
    ...(timedOut ? [tone("yellow", "Timed out.")] : []),
    ...conditions.flatMap(({ kind, id, met, cancelled, messages = [] }) => [
      [
        `${id} `,
        tone(met ? "green" : "yellow", cancelled ? "is cancelled" : (wording[kind][met ? 0 : 1] ?? "")),
      ],
      ...messages.flatMap(messageLines),
    ]),
  ];
}

function messageLines({ id, createdAt, sender, content, status }: Message): Line[] {
  const [first = "", ...rest] = content.split("\n");
  const head = [
    dim(`[${id}] ${localTime(createdAt)} `),
    tone("bold", sender),
    `: ${first}`,
    dim(status === "acked" ? " (acked)" : ""),
  ];
  return [head, ...(rest.length > 0 ? block(rest.join("\n"), "    ") : [])];
}
