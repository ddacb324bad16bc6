import { existsSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Caller } from "../../core/caller.js";
import type { Project } from "../../core/project/locate.js";
import { ensureStateDir } from "../../core/project/state-dir.js";
import type { Task } from "../../core/tasks/task.js";
import { clip } from "../../core/text/words.js";
import type { Workspace } from "../../core/workspace.js";
import { readBriefing } from "../execute/briefing.js";
import { describeTask } from "../execute/describe-task.js";
import { indented } from "../execute/markup.js";
import { type Consultation, consult } from "./consult.js";

const MAX_DOCUMENT = 200_000;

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

/** What to plan: a goal, a document that describes some work, the parts of a task, or what a scan found. */
export interface Subject {
  goal?: string;
  document?: { path: string; text: string };
  task?: Task;
  findings?: string;
}

/** Has the configured agent write a plan. */
export async function proposePlan(
  workspace: Workspace,
  caller: Caller,
  { goal, document, task, findings }: Subject,
  settings: Consultation["settings"],
): Promise<Proposal> {
  const brief = [
    task && describeTask(task, await workspace.read(caller, (db) => readBriefing(db, task))),
    goal && `# Goal\n\n${goal}`,
    document && describeDocument(document),
    findings,
  ]
    .filter(Boolean)
    .join("\n\n");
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

  const name = findings
    ? "scan"
    : (task?.title ?? goal ?? basename(document?.path ?? "").replace(/\.\w+$/, ""));
  return savePlan(workspace.project, name, plan, runId);
}

/** It never takes an earlier plan's place. */
export function savePlan(project: Project, name: string, plan: string, runId: string): Proposal {
  const words = name.toLowerCase().match(/[a-z0-9]+/g) ?? ["plan"];
  const stem = join(ensureStateDir(project, "plans"), words.slice(0, 6).join("-").slice(0, 60));
  const path = existsSync(`${stem}.md`) ? `${stem}-${runId.slice(-6)}.md` : `${stem}.md`;
  writeFileSync(path, plan);
  return { path, plan, runId };
}

function describeDocument({ path, text }: NonNullable<Subject["document"]>): string {
  const rules =
    "The work is what this document describes. Keep its order, leave out what it marks as done or not to be done, " +
    "and make no task of a note. Give each task the rules from it that bind that task, and name the document, so that its agent can read the rest.";
  const more = text.length > MAX_DOCUMENT ? "\n\nRead the rest of it from the file." : "";
  return `# The document ${path}\n\n${rules}\n\n${indented(clip(text, MAX_DOCUMENT))}${more}`;
}
