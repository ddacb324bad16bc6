import { refuseRuns, requireOwnTask } from "../caller.js";
import { ConflictError, ValidationError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { requestStop } from "../runs/fence.js";
import type { Db } from "../store/store.js";
import { getTaskRow } from "../tasks/read.js";
import { markOpen } from "../tasks/status.js";
import { isClosed } from "../tasks/task.js";
import { txCommand } from "../text/commands.js";
import { oneLine } from "../text/words.js";
import { iso } from "../time.js";
import { raise } from "./notices.js";

export interface Question {
  taskId: string;
  runId: string | null;
  question: string;
  /** The answers that it offers, which are numbered from 1. Any other may be given too. */
  choices: string[];
  /** Null while it waits, and if the task was moved on without one. */
  answer: string | null;
  askedAt: string;
  closedAt: string | null;
}

interface QuestionRow {
  task_id: string;
  run_id: string | null;
  id: number;
  question: string;
  choices: string;
  answer: string | null;
  asked_at: number;
  closed_at: number | null;
}

/** Parks a task until a person answers. Its run ends, and no attempt is spent. */
export async function askQuestion(
  db: Db,
  taskId: string,
  question: string,
  choices: readonly string[] = [],
): Promise<Question> {
  requireOwnTask(db.caller, taskId, "ask about");
  const task = await getTaskRow(db, taskId);
  if (isClosed(task.status))
    throw new ConflictError(
      `${taskId} is ${task.status}, so nothing waits for an answer`,
      `\`${txCommand("reset", [taskId])}\` reopens it`,
    );

  const message = `it asks: ${oneLine(question, 300)}`;
  if (task.run_id) await requestStop(db, task.run_id, { reason: "asked", message });
  await markOpen(db, task, "needs_review", message);

  const row = await db.get<QuestionRow>(
    `INSERT INTO questions (task_id, run_id, question, choices, asked_at)
     VALUES (:taskId, :runId, :question, :choices, :now) RETURNING *`,
    { taskId, runId: task.run_id, question, choices: JSON.stringify(choices), now: db.now },
  );
  await appendEvent(db, "question.asked", { taskId, content: question, metadata: { choices } });
  await raise(db, "question", taskId);
  return toQuestion(row as QuestionRow);
}

/** Makes the task runnable again. Its agent resumes with the answer. */
export async function answerQuestion(db: Db, taskId: string, given: string): Promise<Question> {
  refuseRuns(db.caller, "answer a question");
  const row = await openQuestionOf(db, taskId);
  if (!row) throw new ConflictError(`${taskId} has no open question`, "`tx attention` lists the questions");

  const closing = { answer: chosen(JSON.parse(row.choices), given), closed_at: db.now };
  await db.update("questions", [{ ...closing, id: row.id }]);
  await markOpen(db, await getTaskRow(db, taskId), "ready");
  await appendEvent(db, "question.answered", { taskId, content: closing.answer });
  return toQuestion({ ...row, ...closing });
}

/** The command that answers a task's question. */
export function answerCommand(taskId: string, choices: readonly string[]): string {
  return txCommand("answer", [taskId, choices.length > 0 ? "NUMBER" : "TEXT"]);
}

export function openQuestionOf(db: Db, taskId: string): Promise<QuestionRow | undefined> {
  return db.get("SELECT * FROM questions WHERE task_id = :taskId AND closed_at IS NULL", { taskId });
}

/** A small number stands for a choice. A larger one, such as a port, is an answer of its own. */
function chosen(choices: readonly string[], answer: string): string {
  if (choices.length === 0 || !/^\d\d?$/.test(answer.trim())) return answer;
  const choice = choices[Number(answer) - 1] ?? choices.find((text) => text === answer.trim());
  if (choice !== undefined) return choice;
  throw new ValidationError(
    `there is no choice ${answer.trim()}`,
    `give a number from 1 to ${choices.length}, or answer in words`,
  );
}

/** A task's last questions, oldest first. */
export async function questionsOf(db: Db, taskId: string): Promise<Question[]> {
  const sql = "SELECT * FROM questions WHERE task_id = :taskId ORDER BY id DESC LIMIT 10";
  return (await db.all<QuestionRow>(sql, { taskId })).reverse().map(toQuestion);
}

function toQuestion({ task_id: taskId, run_id: runId, question, answer, ...row }: QuestionRow): Question {
  const times = { askedAt: iso(row.asked_at), closedAt: iso(row.closed_at) };
  return { taskId, runId, question, choices: JSON.parse(row.choices), answer, ...times };
}
