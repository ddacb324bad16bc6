import { type Caller, refuseRuns } from "../../core/caller.js";
import { NotFoundError } from "../../core/errors.js";
import type { Db } from "../../core/store/store.js";
import { BY_SCORE, selectTasks } from "../../core/tasks/read.js";
import { isOpenSql, type Task } from "../../core/tasks/task.js";
import { txCommand } from "../../core/text/commands.js";
import { oneLine } from "../../core/text/words.js";
import type { Workspace } from "../../core/workspace.js";
import { indented } from "../execute/markup.js";
import { itemsOf, lineOf, parseAnswer } from "./answer.js";
import { type Consultation, consult } from "./consult.js";
import { type Proposal, savePlan } from "./propose.js";

const MOST_TASKS = 300;

const INSTRUCTIONS = `## What to do

Above are this project's open tasks. Agents take the one with the highest score among those that wait for nothing.
Do none of them, and change nothing. Read the project as you need, and say which scores should change. Put first
what is broken, what is urgent and what much else waits for. Scores usually run from 0 to 1000.

Leave out the tasks whose scores are right. Reply with JSON alone, with a sentence of reason for each:

{"scores": [{"id": "tx-…", "score": 800, "reason": "…"}]}
`;

/** Those that score highest. */
export function openTasks(db: Db, limit: number): Promise<Task[]> {
  return selectTasks(db, `WHERE ${isOpenSql()} ${BY_SCORE} LIMIT :limit`, { limit });
}

/** Has the configured agent propose new scores, as a plan that changes nothing else. */
export async function proposeScores(
  workspace: Workspace,
  caller: Caller,
  goal: string | undefined,
  settings: Consultation["settings"],
  warn: (message: string) => void,
): Promise<Proposal> {
  refuseRuns(caller, "launch another agent");
  const open = await workspace.read(caller, (db) => openTasks(db, MOST_TASKS + 1));
  if (open.length === 0)
    throw new NotFoundError("no task is open", "add some with `tx add` or `tx plan GOAL`");
  if (open.length > MOST_TASKS) warn(`only the ${MOST_TASKS} open tasks that score highest are considered`);
  const tasks = open.slice(0, MOST_TASKS);

  const prompt = [
    goal && `# What matters now\n\n${goal}`,
    "# Open tasks",
    indented(tasks.map(describe).join("\n")),
    INSTRUCTIONS,
  ];
  const { answer, runId } = await consult(workspace, caller, {
    prompt: prompt.filter(Boolean).join("\n\n"),
    settings,
  });

  const items = new Map<string, string>();
  for (const { id, score, reason } of itemsOf(parseAnswer({ answer, runId }, ["scores"]).scores)) {
    const task = tasks.find((one) => one.id === id);
    if (!task || typeof score !== "number" || !Number.isFinite(score))
      warn(
        `the score for ${lineOf(id) ?? "no task"} was dropped: ${task ? "it is no number" : "that is no open task"}`,
      );
    else if (score !== task.score) items.set(task.id, itemFor(task, score, lineOf(reason, 1000)));
  }
  if (items.size === 0)
    throw new NotFoundError(
      "the agent would change no score",
      `\`${txCommand("trace show", [runId], "--full")}\` shows what it said`,
    );
  return savePlan(
    workspace.project,
    "scores",
    `---\nonly: scores\n---\n\n${[...items.values()].join("")}`,
    runId,
  );
}

function describe(task: Task): string {
  const { id, title, score, status, attempts, labels, parentId, blockedBy, blocks, description } = task;
  return JSON.stringify({
    id,
    title: oneLine(title, 200),
    score,
    status,
    attempts,
    labels,
    parentId,
    waitsFor: blockedBy.slice(0, 10),
    tasksWaiting: blocks.length,
    description: oneLine(description, 300),
  });
}

/** The quotes and the opening words keep a title or a reason from being read as a field. */
function itemFor(task: Task, score: number, reason = "No reason was given."): string {
  return `- "${oneLine(task.title, 200)}"\n  id: ${task.id}\n  score: ${score}\n  It was ${task.score}. ${reason}\n`;
}
