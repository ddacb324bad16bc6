import type { DoneResult, TaskDetail } from "../../api/operations/tasks.js";
import type { Claim } from "../../core/claims/claim.js";
import { walkTrees } from "../../core/tasks/hierarchy.js";
import type { Task, TaskTree } from "../../core/tasks/task.js";
import { describeTime } from "../../core/tasks/times.js";
import type { Explanation } from "../../core/tasks/why.js";
import { oneLine, some } from "../../core/text/words.js";
import { facts, table } from "../terminal/table.js";
import { block, type Line, type Span, tone } from "../terminal/text.js";
import { artifactTable } from "./artifacts.js";
import { ago, dim, status, until } from "./common.js";
import { runTable } from "./runs.js";

const MAX_INDENT = 24;

export function taskTable(empty: string): (tasks: Task[]) => Line[] {
  return (tasks) => {
    if (tasks.length === 0) return [dim(empty)];
    const rows = tasks.map((task) => [
      task.id,
      shownStatus(task),
      String(task.score),
      dim(oneLine(task.labels.join(","), 30)),
      task.title,
    ]);
    return table(rows, { header: ["id", "status", "score", "labels", "title"], right: [2] });
  };
}

/** `Created tx-… Its title`. */
export function announce(verb: string): (task: Task) => Line[] {
  return (task) => [[`${verb} `, tone("bold", task.id), `  ${task.title}`]];
}

export function taskDetail(task: TaskDetail): Line[] {
  const section = (title: string, lines: Line[] | false): Line[] =>
    lines ? ["", tone("bold", title), ...lines] : [];
  const text = (title: string, body: string | null): Line[] => section(title, !!body && block(body));
  const when = (time: string | null): string | null => time && describeTime(Date.parse(time), Date.now());
  const inherited = task.groupContext === null ? ` (from ${task.effectiveGroupContextSourceTaskId})` : "";

  return [
    [tone("bold", task.id), `  ${task.title}`],
    ...facts([
      ["status", [shownStatus(task), task.statusReason ? `: ${task.statusReason}` : ""]],
      ["score", String(task.score)],
      ["claimed by", task.claimedBy],
      ["attempts", task.attempts > 0 && `${task.attempts} spent`],
      ["retry at", task.retryAt && Date.parse(task.retryAt) > Date.now() && until(task.retryAt)],
      ["not before", when(task.notBefore)],
      ["held until", task.heldUntil !== task.notBefore && when(task.heldUntil)],
      ["due", when(task.due)],
      ["labels", task.labels.join(", ")],
      ["parent", task.parentId],
      ["children", some(task.children, 20)],
      ["blocked by", some(task.blockedBy, 20)],
      ["blocks", some(task.blocks, 20)],
      ["agent", task.agent],
      ["verify", task.verify],
      ["result schema", task.resultSchema && JSON.stringify(task.resultSchema)],
      ["result", task.result !== null && JSON.stringify(task.result)],
      ["metadata", Object.keys(task.metadata).length > 0 && JSON.stringify(task.metadata)],
      ["created", ago(task.createdAt)],
      ["completed", task.completedAt && ago(task.completedAt)],
    ]),
    ...text("Description", task.description),
    ...text(`Group context${inherited}`, task.effectiveGroupContext),
    ...task.questions.flatMap(({ question, answer }) =>
      text("Question", answer === null ? question : `${question}\nAnswer: ${answer}`),
    ),
    ...text("Last checkpoint", task.lastCheckpoint?.note ?? null),
    ...text("Summary", task.summary),
    ...section("Artifacts", task.artifacts.length > 0 && artifactTable(task.artifacts, "  ")),
    ...section("Runs", task.runs.length > 0 && runTable(task.runs, { indent: "  ", withTask: false })),
  ];
}

export function doneView({ task, nowReady, reported }: DoneResult): Line[] {
  if (reported) return [`Reported ${task.id} as finished. It becomes done when this run has ended well.`];

  const unblocked = table(
    nowReady.map(({ id, title }) => [id, title]),
    { indent: "  " },
  );
  return [
    ["Task ", tone("bold", task.id), " marked as done."],
    ...(nowReady.length > 0 ? ["", "Newly unblocked tasks:", ...unblocked] : []),
  ];
}

export function claimView({ taskId, workerId, leaseExpiresAt, renewedCount, runId }: Claim): Line[] {
  const renewals = renewedCount > 0 && !runId ? `; renewed ${renewedCount}/10` : "";
  return [[tone("bold", taskId), ` is claimed by ${workerId} until ${until(leaseExpiresAt)}${renewals}`]];
}

export function treeView(trees: TaskTree | TaskTree[]): Line[] {
  const rails: string[] = [];
  const lines = walkTrees([trees].flat()).map(({ node, depth, isLast }): Line => {
    rails[depth] = isLast ? "   " : "│  ";
    const branch =
      depth === 0 ? "" : rails.slice(1, Math.min(depth, MAX_INDENT)).join("") + (isLast ? "└─ " : "├─ ");
    return [dim(branch), `${node.id}  ${node.title}  `, shownStatus(node)];
  });
  return lines.length > 0 ? lines : [dim("No tasks yet. Add one with `tx add TITLE`.")];
}

export function whyView({ runnable, reasons }: Explanation): Line[] {
  if (runnable)
    return [[tone("green", "It is runnable"), ", and waits only for a worker: `tx worker start`"]];

  return reasons.map(({ code, message, title, depth }) => {
    const isWait = code === "blocker" || code === "child" || code === "ancestor";
    const indent = "  ".repeat(Math.min(depth, MAX_INDENT));
    if (isWait) return [indent + message, dim(`  ${oneLine(title, 60)}`)];
    return [
      indent,
      tone(["claimed", "retry", "held_back", "runnable"].includes(code) ? "cyan" : "yellow", message),
    ];
  });
}

/** A task that looks free but has open blockers, or is held back, says so. */
function shownStatus(task: Task): Span {
  const isWaiting = !task.isReady && ["backlog", "ready", "planning"].includes(task.status);
  return isWaiting
    ? dim(`${task.status} (${task.heldUntil ? "held back" : "waiting"})`)
    : status(task.status);
}
