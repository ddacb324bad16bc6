import * as z from "zod/mini";
import { ConflictError } from "../../core/errors.js";
import type { LoggedEvent } from "../../core/events/events.js";
import { readHistory } from "../../core/events/history.js";
import { resolveEverTask, resolveId } from "../../core/ids.js";
import { listAttention } from "../../core/people/attention.js";
import { addCheckpoint } from "../../core/people/checkpoints.js";
import { handOff } from "../../core/people/handoff.js";
import { answerQuestion, askQuestion } from "../../core/people/questions.js";
import { UNLIMITED } from "../../core/store/rows.js";
import { restoreTask } from "../../core/tasks/restore.js";
import { txCommand } from "../../core/text/commands.js";
import { loadConfig } from "../../runtime/settings/config.js";
import { buildProfiles } from "../../workers/drivers/profile.js";
import * as input from "../inputs.js";
import * as say from "../mcp/readable.js";
import { mutation, procedure, query } from "../operation.js";
import { changeTask, withWarnings } from "./change.js";

const words = (what: string) => input.described(input.filledText(64_000), what);

export const ask = mutation({
  name: "tasks.ask",
  description: "Ask a person something. The task is parked until they answer, and no attempt is spent.",
  destructive: true,
  notifies: true,
  input: () => ({
    id: input.taskId(),
    question: words("all that they need to answer it"),
    choices: input.optional(
      input.listOf(input.filledText(1000)).check(z.maxLength(20, "must be at most 20")),
      "answers that they can pick from",
    ),
  }),
  handle: async (db, { id, question, choices }) =>
    askQuestion(db, await resolveId(db, "task", id), question, choices),
  route: "POST /tasks/:id/ask",
  tool: {
    name: "tx_ask",
    group: "work",
    readable: ({ taskId }) => `Asked. ${taskId} is parked until a person answers; end your turn now.`,
    inRun: { ownTask: "id" },
  },
  positional: (id: string, question: string, options?: { choices?: string[] }) => ({
    ...options,
    id,
    question,
  }),
  fromSandbox: true,
});

export const answer = mutation({
  name: "tasks.answer",
  description: "Answer a task's question. Its agent resumes with the answer.",
  destructive: true,
  input: () => ({ id: input.taskId(), answer: words("your answer, or the number of a choice") }),
  handle: async (db, { id, answer: text }) => answerQuestion(db, await resolveId(db, "task", id), text),
  route: "POST /tasks/:id/answer",
  tool: {
    name: "tx_answer",
    group: "people",
    readable: ({ taskId }) => `Answered; ${taskId} is runnable again`,
  },
  positional: (id: string, answer: string) => ({ id, answer }),
});

export const attention = query({
  name: "attention",
  description: "List all that waits for a person, each with the command that settles it.",
  input: () => ({}),
  handle: listAttention,
  listKey: "items",
  route: "GET /attention",
  tool: {
    name: "tx_attention",
    group: "people",
    readable: say.each("item", ({ kind, id, message, command }) => `${kind} ${id}: ${message} (${command})`),
  },
  fromSandbox: true,
});

export const checkpoint = mutation({
  name: "tasks.checkpoint",
  description: "Note how far a task has come, for whoever works on it next.",
  destructive: false,
  input: () => ({ id: input.taskId(), note: words("what is done, and what is next") }),
  handle: async (db, { id, note }) => addCheckpoint(db, await resolveId(db, "task", id), note),
  route: "POST /tasks/:id/checkpoint",
  tool: {
    name: "tx_checkpoint",
    group: "work",
    readable: ({ taskId }) => `Noted on ${taskId}`,
    inRun: { ownTask: "id" },
  },
  positional: (id: string, note: string) => ({ id, note }),
  fromSandbox: true,
});

export const handoff = procedure({
  name: "tasks.handoff",
  description: "End a task's claim, and pass it with its worktree and notes to an agent profile or a worker.",
  writes: true,
  destructive: true,
  input: () => ({
    id: input.taskId(),
    to: input.described(input.name(), "an agent profile, or else a worker's id or name"),
    note: input.optional(input.filledText(64_000), "what they should know"),
  }),
  async handle({ workspace, caller }, { id: given, to, note }) {
    const kind = buildProfiles(loadConfig(workspace.project).agents).has(to) ? "agent" : "worker";
    return workspace.write(caller, (db) =>
      changeTask(db, given, (id) => handOff(db, id, { name: to, kind }, note)),
    );
  },
  route: "POST /tasks/:id/handoff",
  tool: {
    name: "tx_handoff",
    group: "work",
    readable: ({ id }) => `Handed off ${id}; end your turn now.`,
    inRun: { ownTask: "id" },
  },
  positional: (id: string, to: string, note?: string) => ({ id, to, note }),
  fromSandbox: true,
});

export const history = query({
  name: "history",
  description: "Say who changed what, and when: the last 50 changes, or all of one task's.",
  input: () => ({
    id: input.optional(input.name(), "a task, which may have been deleted"),
    limit: input.optional(input.whole(), "only the last so many"),
  }),
  handle: async (db, { id, limit = id ? UNLIMITED : 50 }) =>
    readHistory(db, id && (await resolveEverTask(db, id)), limit),
  listKey: "events",
  route: ["GET /tasks/:id/history", "GET /history"],
  tool: {
    name: "tx_history",
    group: "graph",
    readable: say.each(
      "change",
      (event: LoggedEvent) => `${event.timestamp} ${event.actor} ${event.eventType} ${event.taskId ?? ""}`,
    ),
  },
  fromSandbox: true,
});

export const restore = mutation({
  name: "tasks.restore",
  description: "Bring back a deleted task, with the descendants that went with it and its links.",
  destructive: true,
  input: () => ({ id: input.taskId() }),
  async handle(db, { id: given }) {
    const id = await resolveId(db, "deleted task", given).catch(async (error: unknown) => {
      const living = await resolveId(db, "task", given).catch(() => Promise.reject(error));
      throw new ConflictError(`${living} is not deleted`, `\`${txCommand("show", [living])}\` shows it`);
    });
    return withWarnings(db, id, await restoreTask(db, id));
  },
  route: "POST /tasks/:id/restore",
  tool: { name: "tx_restore", group: "graph", readable: say.task("Restored") },
  positional: (id: string) => ({ id }),
});
