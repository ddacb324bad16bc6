import type { Peek } from "../../api/operations/steering.js";
import type { SwarmStatus } from "../../api/operations/workers.js";
import { oneLine } from "../../core/text/words.js";
import { type Choice, type Notice, type Owner, steeredBy, type ViewState } from "../live-keys.js";
import { facts } from "../terminal/table.js";
import { fit, fitEnd, type Line, type Size, tone, widthOf } from "../terminal/text.js";
import { dim } from "./common.js";
import { progressLines, statusView } from "./status.js";
import { peekView } from "./trace.js";

const MAX_NOTICE_ROWS = 3;

/** All that the live view shows, besides where its keys have led. */
export interface Scene {
  status: SwarmStatus;
  recent: readonly Line[];
  /** The last run that was looked at. */
  peek?: Peek;
  owner: Owner;
  takesKeys: boolean;
}

/** A whole screen: a page, and at its foot what was last done and what can be. */
export function liveView(scene: Scene, state: ViewState, { columns, rows }: Size): Line[] {
  const foot = [...noticeLines(state.notice, columns), ...footLines(scene, state, columns)].slice(-rows);
  const size = { columns, rows: rows - foot.length };
  const page = state.showsHelp
    ? helpPage(scene)
    : state.page === "run" && state.chosen
      ? runPage(scene, state.chosen, size)
      : overviewPage(scene, state.chosen, size);
  return [...Array.from({ length: size.rows }, (_, row) => page[row] ?? ""), ...foot];
}

function overviewPage({ status, recent, takesKeys }: Scene, chosen: Choice | undefined, size: Size): Line[] {
  const lines = statusView(status, size, takesKeys ? (chosen?.runId ?? null) : undefined);
  const room = size.rows - lines.length - 3;
  if (room > 0 && recent.length > 0) lines.push("", tone("bold", "Recent"), ...recent.slice(-room));
  return lines;
}

function runPage({ status, peek }: Scene, { runId, label }: Choice, { columns, rows }: Size): Line[] {
  const [verdict = "", , ...body] = peek?.run.id === runId ? peekView(peek) : [];
  const head = [...progressLines(status, columns), "", tone("bold", label), verdict, ""];
  return [...head, ...body.slice(-Math.max(1, rows - head.length - 1))];
}

function helpPage({ owner }: Scene): Line[] {
  const isSwarm = "swarm" in owner;
  const swarm = isSwarm ? "this swarm" : "every swarm";
  return [
    tone("bold", "Keys"),
    ...facts([
      ["↑ ↓, k j", "Choose a run"],
      ["Enter", "Look at it; Esc goes back"],
      ["s", "Say something to its agent"],
      ["c", "Cancel it, and leave its task for you"],
      ["p", `Pause ${swarm}, or resume it`],
      ["+ -", `Give ${swarm} one worker more, or one fewer`],
      ["?", "Show or hide this help"],
      ["q", !isSwarm && "Stop watching"],
      ["Ctrl-C", isSwarm && "Let runs finish and exit; twice, stop them"],
      ["Ctrl-Z", "Suspend; `bg` carries on without the view"],
    ]),
  ];
}

function footLines({ status, owner, takesKeys }: Scene, state: ViewState, columns: number): Line[] {
  const { prompt, chosen, page, showsHelp } = state;
  if (prompt?.type === "say" && chosen)
    return [
      tone("bold", `Say to ${chosen.label}`),
      [tone("cyan", "> "), fitEnd(prompt.text, columns - 3), tone("cyan", "█")],
      dim("Enter sends · Esc abandons"),
    ];
  if (prompt?.type === "cancel" && chosen)
    return [
      [tone("yellow", "Cancel "), fit(chosen.label, columns - 13), tone("yellow", "? y/n")],
      dim("Its run is stopped, and its task is left for you"),
    ];

  const ending =
    "swarm" in owner
      ? "Ctrl-C lets runs finish, twice stops them"
      : `${takesKeys ? "q or " : ""}Ctrl-C stops watching, and leaves any swarm running`;
  if (!takesKeys) return [dim(`${ending} · tx run peek|say|attach TASK`)];

  const keys = [
    "↑↓ choose",
    page === "run" || showsHelp ? "Esc back" : "Enter look",
    "s say",
    "c cancel",
    steeredBy(owner, status.swarms).arePaused ? "p resume" : "p pause",
    "+/- scale",
    "? help",
  ];
  // The help, which has them all, is the last to go.
  while (keys.length > 1 && widthOf(keys.join(" · ")) > columns) keys.splice(-2, 1);
  return [keys.join(" · "), dim(ending)];
}

function noticeLines(notice: Notice | undefined, columns: number): Line[] {
  if (!notice) return [];
  const line = new RegExp(`\\S.{0,${columns - 1}}(?= |$)|\\S+`, "gu");
  const text = oneLine(notice.kind === "error" ? `error: ${notice.text}` : notice.text, 1000);
  return (text.match(line) ?? [])
    .slice(0, MAX_NOTICE_ROWS)
    .map((part) => tone(notice.kind === "error" ? "red" : "cyan", part));
}
