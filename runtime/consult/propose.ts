import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Caller } from "../../core/caller.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Task } from "../../core/tasks/task.js";
import type { Workspace } from "../../core/workspace.js";
import { readBriefing } from "../execute/briefing.js";
import { describeTask } from "../execute/prompt.js";
import { type Consultation, consult } from "./consult.js";

const INSTRUCTIONS = `## What to do

Plan this work, and do none of it. Read the project first, and change nothing.

Each task will be done by a separate agent that sees only that task and the summaries of its blockers, in a
repository of its own, with several going at once. So make each small enough for one sitting and clear by
itself, and make tasks wait for one another only where they must, or where they would edit the same lines.

Reply with the plan alone, as Markdown in this form:

- Add the users table
  Create a migration for users, with a unique email.
  verify: npm test -- users
- Add the sign-up endpoint
  POST /signup stores a user and returns 201.
  after: Add the users table
  verify: npm test -- signup

Every list item is a task, so write descriptions as prose. Titles must differ. \`after:\` takes the exact titles
of its blockers, with commas between. \`verify:\` is a shell command, run from the project's root, that passes
only once the task is done.
`;

export interface Proposal {
  /** Where the plan was saved, to be read and edited before it is imported. */
  path: string;
  plan: string;
  runId: string;
}

/** Has the configured agent write a plan for a goal, or for the parts of a task. */
export async function proposePlan(
  workspace: Workspace,
  caller: Caller,
  subject: string | Task,
  settings: Consultation["settings"],
): Promise<Proposal> {
  const task = typeof subject === "string" ? undefined : subject;
  const brief = task
    ? describeTask(task, await workspace.read(caller, (db) => readBriefing(db, task)))
    : `# Goal\n\n${subject}`;
  const { answer, runId } = await consult(workspace, caller, {
    prompt: `${brief}\n\n${INSTRUCTIONS}`,
    taskId: task?.id,
    settings,
  });

  // Models like to wrap a plan in a code block, with a sentence on either side.
  const [, , fenced] = /^(`{3,})(?:markdown|md)?[ \t]*\n([\s\S]*)\n\1[ \t]*$/im.exec(answer) ?? [];
  const isWrapped =
    fenced !== undefined && !/^\s*(#|[-*] |\d+\. )/m.test(answer.slice(0, answer.indexOf("```")));
  const plan = `${task ? `---\nparent: ${task.id}\n---\n\n` : ""}${(isWrapped ? fenced : answer).trim()}\n`;

  const words = (task?.title ?? String(subject)).toLowerCase().match(/[a-z0-9]+/g) ?? ["plan"];
  const stem = join(ensureStateDir(workspace.project, "plans"), words.slice(0, 6).join("-").slice(0, 60));
  const path = existsSync(`${stem}.md`) ? `${stem}-${runId.slice(-6)}.md` : `${stem}.md`;
  writeFileSync(path, plan);
  return { path, plan, runId };
}
