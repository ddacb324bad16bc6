import type { Change } from "../../core/changes/list.js";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { table } from "../terminal/table.js";
import { type Line, type Span, type Tone, tone } from "../terminal/text.js";
import { dim } from "./common.js";

export function queueTable(changes: readonly Change[]): Line[] {
  if (changes.length === 0) return [dim("No work is waiting to land.")];
  const rows = changes.map((change) => {
    const [colour, state, fallback] = stateOf(change);
    return [
      change.taskId,
      oneLine(change.title, 40),
      tone(colour, state),
      waited(change),
      dim(oneLine(change.activity ?? fallback, 300)),
    ];
  });
  return table(rows, { header: ["task", "title", "state", "time", "doing"], right: [3] });
}

/** For the status: those that a swarm has in hand, in at most so many rows. */
export function queueLines(changes: readonly Change[], room: number): Line[] {
  if (changes.length === 0 || room < 1) return [];
  const shown = changes.slice(0, room);
  const more = changes.length > shown.length ? [dim(`\`tx queue\` lists all ${changes.length}.`)] : [];
  return ["", tone("bold", "Queue"), ...queueTable(shown).slice(1), ...more];
}

/** Its colour, its name, and what it waits for when nothing else is said. */
function stateOf({ state, step, runId }: Change): [Tone, string, string] {
  if (state === "landing") return ["green", "landing", ""];
  if (state === "review") return ["magenta", "review", "waiting for a person"];
  if (state === "draft") return ["dim", "draft", "waiting for its agent"];
  if (step === "verify") return ["magenta", "checking", ""];
  if (state === "queued") return ["cyan", "queued", ""];
  return ["yellow", "waiting", runId ? "" : "waiting for a swarm"];
}

function waited({ submittedAt }: Change): Span {
  const seconds = submittedAt ? Math.floor((Date.now() - Date.parse(submittedAt)) / 1000) : undefined;
  return (seconds === undefined ? "" : seconds > 0 ? formatDuration(seconds * 1000) : "0s").padStart(7);
}
