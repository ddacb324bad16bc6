import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  ErrorCode,
  GetPromptRequestSchema,
  ListPromptsRequestSchema,
  McpError,
} from "@modelcontextprotocol/sdk/types.js";
import { applyElapsedTime, pickTasks } from "../../core/claims/pick.js";
import { resolveId } from "../../core/ids.js";
import { getTask } from "../../core/tasks/read.js";
import { readBriefing } from "../../runtime/execute/briefing.js";
import { describeTask } from "../../runtime/execute/describe-task.js";
import { contextFor } from "../../runtime/memory/context.js";
import { Memory } from "../../runtime/memory/memory.js";
import type { Call } from "../operation.js";

interface Prompt {
  description: string;
  taskId: string;
  write(call: Call, taskId?: string): Promise<string>;
}

const PROMPTS: Record<string, Prompt> = {
  start_work: {
    description: "Start on a task, with all that a swarm's agent would be told of it.",
    taskId: "the task; the best runnable one by default",
    write: startWork,
  },
  reflect: {
    description: "At the end of a piece of work, record what the next agent should know.",
    taskId: "the task that was worked on",
    write: async (_, taskId) =>
      [
        `Look back over your work${taskId ? ` on ${taskId}` : ""}, and leave what would otherwise be lost.`,
        "1. For each design choice that a reviewer might question, run `tx decision add TEXT --question QUESTION`.",
        "2. For each piece of work that you found and did not do, call `tx_add`.",
        "3. For each fact that would have saved you time, call `tx_learning_add`.",
        "4. If the task is finished, call `tx_done` with a summary for those who build on it.",
        "5. If it is not, run `tx checkpoint ID --note TEXT` with what is done and what is next, and call `tx_claim_release`.",
      ].join("\n"),
  },
};

export function servePrompts(server: Server, call: Call): void {
  const prompts = Object.entries(PROMPTS).map(([name, { description, taskId }]) => ({
    name,
    description,
    arguments: [{ name: "taskId", description: taskId }],
  }));
  server.setRequestHandler(ListPromptsRequestSchema, () => ({ prompts }));

  server.setRequestHandler(GetPromptRequestSchema, async ({ params: { name, arguments: given } }) => {
    const prompt = Object.hasOwn(PROMPTS, name) ? PROMPTS[name] : undefined;
    if (!prompt) throw new McpError(ErrorCode.InvalidParams, `there is no prompt ${name}`);
    const text = await prompt.write(call, given?.taskId || undefined);
    return { description: prompt.description, messages: [{ role: "user", content: { type: "text", text } }] };
  });
}

async function startWork(call: Call, given?: string): Promise<string> {
  const { workspace, caller } = call;
  const task = await workspace.write(caller, async (db) => {
    await applyElapsedTime(db);
    const id = given ? await resolveId(db, "task", given) : (await pickTasks(db, {}, 1))[0]?.id;
    return id ? getTask(db, id) : undefined;
  });
  if (!task) return "No task is runnable. Call `tx_attention` to see what waits for a person, and tell me.";

  const briefing = await workspace.read(caller, (db) => readBriefing(db, task));
  const { learnings } = await Memory.use(call, (memory) => contextFor(memory, task, { limit: 8 }));
  const check = task.verify ? ` \`${task.verify}\` must pass.` : "";
  const steps = `Claim it with \`tx_claim\`, and do it.${check} Then call \`tx_done\` with a short summary.`;
  return `${describeTask(task, { ...briefing, learnings })}\n\n## What to do\n\n${steps}\n`;
}
