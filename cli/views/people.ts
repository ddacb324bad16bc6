import type { LoggedEvent } from "../../core/events/events.js";
import type { AttentionItem } from "../../core/people/attention.js";
import { clip, oneLine } from "../../core/text/words.js";
import { localTime } from "../../core/time.js";
import { fields } from "../../transcripts/fields.js";
import { table } from "../terminal/table.js";
import { block, type Line, type Tone, tone } from "../terminal/text.js";
import { clock, dim, inlineChoices } from "./common.js";

const TONES: Record<AttentionItem["kind"], Tone> = {
  dialog: "yellow",
  question: "yellow",
  gate: "yellow",
  review: "magenta",
  failure: "red",
  due: "yellow",
  decision: "blue",
  learning: "blue",
};
const INDENT = " ".repeat(10);

export function attentionLines(items: AttentionItem[]): Line[] {
  return items.flatMap(({ kind, id, title, message, choices, command }) => [
    [tone(TONES[kind], kind.padEnd(INDENT.length)), kind === "gate" ? id : `${id}  ${oneLine(title, 100)}`],
    ...block(clip(message, 2000), INDENT),
    ...choices.map((choice, at) => `${INDENT}${at + 1}. ${choice}`),
    tone("cyan", INDENT + command),
  ]);
}

export function historyView(events: LoggedEvent[], withTask: boolean): Line[] {
  if (events.length === 0) return [dim("Nothing has happened yet.")];
  const rows = events.map((event) => [
    dim(localTime(event.timestamp)),
    event.actor === "agent" && event.runId ? event.runId : event.actor,
    (withTask && event.taskId) || "",
    event.eventType,
    detailOf(event),
  ]);
  return table(rows, { header: ["when", "who", "task", "what", "detail"] });
}

/** One change, as it happens. */
export function changeLine(event: LoggedEvent, title?: string): Line {
  const { timestamp, eventType, taskId } = event;
  const subject = taskId ? `${taskId}  ${oneLine(title ?? "", 60)}  ` : "";
  return [
    dim(`${clock(timestamp)} `),
    tone(eventType === "task.completed" ? "green" : undefined, `${eventType} `.padEnd(19)),
    subject,
    dim(detailOf(event)),
  ];
}

function detailOf({ eventType, content, metadata }: LoggedEvent): string {
  if (eventType === "question.asked")
    return oneLine(content ?? "", 200) + inlineChoices((metadata.choices ?? []) as string[]);
  if (eventType !== "task.updated") return oneLine(content ?? "", 200);
  const shown = (value: unknown): string => oneLine(String(value ?? "none"), 40);
  const changes = Object.entries(metadata).map(
    ([name, change]) => `${name}: ${shown(fields(change).from)} → ${shown(fields(change).to)}`,
  );
  return oneLine(changes.join("; "), 200);
}
