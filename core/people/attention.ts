import { requestOf } from "../changes/change.js";
import { consolidationOf, describeConsolidation, proposedRows } from "../memory/learning.js";
import { type Gate, listGates } from "../pins/gates.js";
import type { RunRow } from "../runs/run.js";
import { listDecisions } from "../specs/decisions.js";
import { HAS_DUE_TIME, IS_HINDERED, IS_OPEN_CHANGE } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { findTaskRow } from "../tasks/read.js";
import { isClosed, type TaskRow } from "../tasks/task.js";
import { describeTime } from "../tasks/times.js";
import { txCommand } from "../text/commands.js";
import { DAY, iso } from "../time.js";
import type { AttentionKind } from "./notices.js";
import { answerCommand } from "./questions.js";

/** Something that waits for a person. */
export interface AttentionItem {
  kind: AttentionKind;
  /** The gate's name, or the id of the task, run, decision or learning. */
  id: string;
  taskId: string | null;
  title: string;
  /** The question, the cause of the failure, and so on. */
  message: string;
  /** The answers that a question offers, which are numbered from 1. */
  choices: string[];
  /** The command that settles it. */
  command: string;
  since: string | null;
}

type Item = Omit<AttentionItem, "choices"> & { choices?: string[] };

const ORDER: AttentionKind[] = [
  "dialog",
  "question",
  "gate",
  "review",
  "failure",
  "due",
  "decision",
  "learning",
];

export async function listAttention(db: Db): Promise<AttentionItem[]> {
  const items = [...(await waitingRuns(db)), ...(await waitingTasks(db)), ...(await dueTasks(db))];
  for (const gate of await listGates(db)) items.push(...(await gateItems(db, gate)));

  for (const { id, taskId, content, editedContent, question, createdAt } of await listDecisions(db, {
    status: ["pending", "edited"],
  })) {
    const command = txCommand("decision approve", [id]);
    items.push({
      kind: "decision",
      id,
      taskId,
      title: question ?? "A decision",
      message: editedContent ?? content,
      command,
      since: createdAt,
    });
  }
  for (const row of await proposedRows(db)) {
    const { id, task_id: taskId, content, created_at } = row;
    const consolidation = consolidationOf(row);
    const command = txCommand("learning:approve", [id]);
    items.push({
      kind: "learning",
      id,
      taskId,
      title: consolidation ? `A proposal to ${consolidation.action} learnings` : "A proposed learning",
      message: consolidation ? `${content}\n${describeConsolidation(consolidation)}` : content,
      command,
      since: iso(created_at),
    });
  }
  return items
    .map((item) => ({ ...item, choices: item.choices ?? [] }))
    .sort((left, right) => ORDER.indexOf(left.kind) - ORDER.indexOf(right.kind));
}

async function waitingRuns(db: Db): Promise<Item[]> {
  const rows = await db.all<RunRow & { title: string; dialog: string }>(
    "SELECT runs.*, title FROM runs JOIN tasks ON tasks.id = task_id WHERE runs.status = 'running' AND dialog IS NOT NULL",
  );
  return rows.map(({ id, task_id: taskId, title, dialog, mode, last_activity_at }) => ({
    kind: "dialog",
    id,
    taskId,
    title,
    message: dialog,
    command:
      mode === "tmux"
        ? txCommand("run attach", [id])
        : `${txCommand("run peek", [id])}; ${txCommand("run say", [id], "--keys KEYS")}`,
    since: iso(last_activity_at),
  }));
}

async function waitingTasks(db: Db): Promise<Item[]> {
  const rows = await db.all<
    TaskRow & {
      question: string | null;
      choices: string;
      change_state: string | null;
      request: string | null;
    }
  >(
    `SELECT tasks.*, question, choices,
       (SELECT state FROM changes WHERE task_id = tasks.id AND ${IS_OPEN_CHANGE}) AS change_state,
       (SELECT request FROM changes WHERE task_id = tasks.id AND ${IS_OPEN_CHANGE} AND findings IS NULL) AS request
     FROM tasks LEFT JOIN questions ON questions.task_id = tasks.id AND closed_at IS NULL
     WHERE ${IS_HINDERED} AND status IN ('review', 'needs_review') ORDER BY updated_at, seq`,
  );

  return rows.map(({ id, title, status, status_reason, change_state, question, updated_at, ...row }) => {
    const about = { id, taskId: id, title, since: iso(updated_at) };
    if (question !== null) {
      const choices: string[] = JSON.parse(row.choices);
      return { kind: "question", ...about, message: question, choices, command: answerCommand(id, choices) };
    }

    const message = status_reason ?? `it was set to ${status}`;
    if (status === "needs_review")
      return { kind: "failure", ...about, message, command: txCommand("retry", [id]) };
    const number = change_state === "review" && requestOf(row)?.number;
    if (number) return { kind: "review", ...about, message, command: `gh pr merge ${number}` };
    return {
      kind: "review",
      ...about,
      message,
      command:
        change_state === "review" ? txCommand("review approve", [id]) : txCommand("done", [id], "--human"),
    };
  });
}

/** Open tasks that are overdue, or due within a day. */
async function dueTasks(db: Db): Promise<Item[]> {
  const rows = await db.all<{ id: string; title: string; due: number }>(
    `SELECT id, title, due FROM tasks WHERE ${HAS_DUE_TIME} AND due <= :soon ORDER BY due, seq`,
    { soon: db.now + DAY },
  );
  return rows.map(({ id, title, due }) => ({
    kind: "due",
    id,
    taskId: id,
    title,
    message: `it ${due > db.now ? "is" : "was"} due at ${describeTime(due, db.now)}`,
    command: txCommand("why", [id]),
    since: iso(due - DAY),
  }));
}

async function gateItems(
  db: Db,
  { name, error, approved, required, phaseTo, taskId, createdAt }: Gate,
): Promise<Item[]> {
  const about = { kind: "gate", id: name, taskId, title: `The gate ${name}`, since: createdAt } as const;
  if (error)
    return [
      {
        ...about,
        message: `it counts as closed, because ${error}`,
        command: txCommand("gate create", [name], "--force"),
      },
    ];
  if (required && !approved) {
    const message = phaseTo ? `the phase ${phaseTo} waits for its approval` : "it waits for approval";
    return [{ ...about, message, command: txCommand("gate approve", [name], "--by NAME") }];
  }

  const linked = taskId ? await findTaskRow(db, taskId) : undefined;
  if (!linked || isClosed(linked.status)) return [];
  return [
    {
      ...about,
      message: `its review task ${linked.id} is still open`,
      command: txCommand("done", [linked.id], "--human"),
    },
  ];
}
