import type { Peek } from "../../api/operations/steering.js";
import type { LoggedEvent } from "../../core/events/events.js";
import { type Project, realPath } from "../../core/project/locate.js";
import type { Run } from "../../core/runs/run.js";
import { oneLine } from "../../core/text/words.js";
import { formatDuration } from "../../core/time.js";
import { usageText } from "../../core/usage.js";
import type { RunDetail } from "../../runtime/trace/detail.js";
import type { TranscriptMessage } from "../../runtime/trace/messages.js";
import { facts, table } from "../terminal/table.js";
import { block, type Line, type Span, type Tone, tone } from "../terminal/text.js";
import { ago, clock, dim, firstLine, nearby, status } from "./common.js";
import { durationOf } from "./runs.js";

/** The cause in one sentence, the time of each step, then the particulars. */
export function runHeader(run: Run, project: Project, learnings: RunDetail["learnings"]): Line[] {
  const steps = Object.entries(run.steps).map(([step, ms]) => `${step} ${formatDuration(ms)}`);
  const file = (path: string | null): string | null => path && nearby(realPath(project, path));
  const detail = run.errorMessage?.split("\n").slice(1).join("\n");

  return [
    verdictLine(run),
    ...facts([
      ["steps", steps.join(", ")],
      ["task", run.taskId],
      ["agent", `${run.agent}, attempt ${run.attempt}${run.host ? `, on ${run.host}` : ""}`],
      ["began", `${clock(run.startedAt)}, ${ago(run.startedAt)}`],
      ["exit code", run.exitCode !== null && String(run.exitCode)],
      ["landed", run.commit],
      ["usage", usageText(run.usage)],
      ["prompt", file(run.promptPath)],
      ["transcript", file(run.transcriptPath)],
      ["stderr", file(run.stderrPath)],
      ["checks", run.steps.verify !== undefined && file(`runs/${run.id}.verify.log`)],
    ]),
    ...(detail ? ["", tone("bold", "Last output"), ...block(detail)] : []),
    ...(run.summary ? ["", tone("bold", "Summary"), ...block(run.summary)] : []),
    ...(learnings.length > 0 ? ["", tone("bold", "Learnings in its prompt")] : []),
    ...table(
      learnings.map(({ id, content }) => [dim(id), content]),
      { indent: "  " },
    ),
    "",
    tone("bold", "Timeline"),
  ];
}

export function verdictLine(run: Run): Line {
  return [tone("bold", run.id), " ", ...verdict(run)];
}

/** The screen as it is, or for a run that has none, what it last said and did. */
export function peekView({ run, screen, messages }: Peek): Line[] {
  const body = screen ? block(screen, "") : messages.flatMap(messageLines);
  return [verdictLine(run), "", ...(body.length > 0 ? body : [dim("It has printed nothing.")])];
}

function verdict(run: Run): Span[] {
  const took = durationOf(run);
  if (run.status === "running") {
    if (run.dialog) return [tone("yellow", "waits for a person"), `: ${run.dialog}`];
    const doing = run.activity ? `: ${run.activity}` : ".";
    return [status(run.status, "is running"), ` (${run.step ?? "execute"}, ${took} so far)${doing}`];
  }
  if (run.status === "completed")
    return [
      status(run.status),
      ` in ${took}${run.reason === "review" ? ", and its work was sent to review" : ""}.`,
    ];

  const verb = { failed: "failed", timeout: "timed out", cancelled: "was cancelled" }[run.status];
  return [status(run.status, verb), ` after ${took} (${run.reason}): ${firstLine(run.errorMessage)}`];
}

export function eventLines({
  timestamp,
  eventType,
  content,
  durationMs,
  metadata,
  actor,
}: LoggedEvent): Line[] {
  const said = oneLine(content ?? "", 200);
  if (eventType === "metric") return [entry(timestamp, "metric", `${said} = ${durationMs}`)];
  if (eventType === "log") return [entry(timestamp, "log", said)];
  if (eventType !== "span") {
    const took = durationMs !== null && `(${formatDuration(durationMs)})`;
    const words = [eventType, said, took, actor === "human" && "(by a person)"];
    return [entry(timestamp, "event", words.filter(Boolean).join(" "))];
  }

  const line = entry(
    timestamp,
    "span",
    `${said} ${formatDuration(durationMs ?? 0)} ${metadata.status}`,
    metadata.error ? "red" : undefined,
  );
  return metadata.error ? [line, failure(String(metadata.error))] : [line];
}

export function messageLines({ type, content, timestamp, isError, role }: TranscriptMessage): Line[] {
  switch (type) {
    case "tool_use":
      return [entry(timestamp, "tool", content, "cyan")];
    case "tool_result":
      return isError ? [failure(content)] : [];
    case "text":
      return [entry(timestamp, role === "user" ? "user" : "agent", oneLine(content, 300))];
    case "result":
      return [entry(timestamp, type, oneLine(content, 300) || "the turn ended", isError ? "red" : undefined)];
    case "denied":
    case "retry":
      return [entry(timestamp, type, oneLine(content, 300), "yellow")];
    case "output":
      return [entry(timestamp, type, oneLine(content, 300))];
    case "thinking":
    case "notice":
    case "unknown":
      return [entry(timestamp, type, oneLine(content, 200), "dim")];
  }
}

function entry(timestamp: string | null, kind: string, text: string, colour?: Tone): Line {
  return [
    dim(`  ${timestamp ? clock(timestamp, true) : " ".repeat(12)} ${`[${kind}]`.padEnd(9)} `),
    tone(colour, text),
  ];
}

function failure(text: string): Line {
  return tone("red", `${" ".repeat(25)}└─ ${oneLine(text, 300) || "failed"}`);
}
