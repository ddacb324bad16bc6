import { refuseRuns, requireOwnTask } from "../caller.js";
import { ConflictError } from "../errors.js";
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
  /** Null while it waits, and if the task was moved on without one. */
  answer: string | null;
  askedAt: string;
  closedAt: string | null;
}

interface QuestionRow {
  task_id: string;
  run_id: string | null;
  question: string;
  answer: string | null;
  asked_at: number;
  closed_at: number | null;
}

/** Parks a task until a person answers. Its run ends, and no attempt is spent. */
export async function askQuestion(db: Db, taskId: string, question: string): Promise<Question> {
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
    "INSERT INTO questions (task_id, run_id, question, asked_at) VALUES (:taskId, :runId, :question, :now) RETURNING *",
    { taskId, runId: task.run_id, question, now: db.now },
  );
  await appendEvent(db, "question.asked", { taskId, content: question });
  await raise(db, "question", taskId);
  return toQuestion(row as QuestionRow);
}

/** Makes the task runnable again. Its agent resumes with the answer. */
export async function answerQuestion(db: Db, taskId: string, answer: string): Promise<Question> {
  refuseRuns(db.caller, "answer a question");
  const row = await db.get<QuestionRow>(
    "UPDATE questions SET answer = :answer, closed_at = :now WHERE task_id = :taskId AND closed_at IS NULL RETURNING *",
    { taskId, answer, now: db.now },
  );
  if (!row) throw new ConflictError(`${taskId} has no open question`, "`tx attention` lists the questions");

  await markOpen(db, await getTaskRow(db, taskId), "ready");
  await appendEvent(db, "question.answered", { taskId, content: answer });
  return toQuestion(row);
}

/** A task's last questions, oldest first. */
export async function questionsOf(db: Db, taskId: string): Promise<Question[]> {
  const sql = "SELECT * FROM questions WHERE task_id = :taskId ORDER BY id DESC LIMIT 10";
  return (await db.all<QuestionRow>(sql, { taskId })).reverse().map(toQuestion);
}

function toQuestion({
  task_id: taskId,
  run_id: runId,
  question,
  answer,
  asked_at,
  closed_at,
}: QuestionRow): Question {
  return { taskId, runId, question, answer, askedAt: iso(asked_at), closedAt: iso(closed_at) };
}
