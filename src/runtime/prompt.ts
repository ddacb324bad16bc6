import { earlierRuns } from "../core/runs/list.js";
import type { RunRow } from "../core/runs/run.js";
import type { Db } from "../core/store/store.js";
import { findTaskRow, selectTasks } from "../core/tasks/read.js";
import type { Task } from "../core/tasks/task.js";
import { clip, oneLine } from "../core/text/words.js";
import { mustReport, type Profile } from "../workers/agents/profile.js";

const MAX_FINISHED = 30;

/** What an agent is told, beyond the task itself. */
export interface Briefing {
  /** Its blockers and children, most recently done first. */
  finished: Task[];
  /** The task's earlier runs, newest first. */
  earlier: RunRow[];
  /** Why a person sent its work back. */
  rejection: string | null;
}

export async function readBriefing(db: Db, task: Task): Promise<Briefing> {
  const ids = [...task.blockedBy, ...task.children];
  const clauses = "WHERE id IN :ids AND status = 'done' ORDER BY completed_at DESC LIMIT :limit";
  return {
    finished: await selectTasks(db, clauses, { ids, limit: MAX_FINISHED }),
    earlier: await earlierRuns(db, task.id),
    rejection: (await findTaskRow(db, task.id))?.rejection ?? null,
  };
}

export interface PromptParts {
  task: Task;
  briefing: Briefing;
  profile: Profile;
  /** The commands that will check the work. */
  checks: readonly string[];
  workplace?: { target: string; conflicts: readonly string[] };
}

export function buildPrompt({ task, briefing, profile, checks, workplace }: PromptParts): string {
  const sections = [
    `# Task ${task.id}: ${task.title}`,
    task.description,
    section("Context that this task shares with others", task.effectiveGroupContext),
    section("Work that this task builds on", briefing.finished.map(describeFinished).join("\n")),
    section("What went wrong last time", describeSetbacks(briefing.earlier)),
    section("Why a reviewer sent your work back", briefing.rejection),
    section("Where you work", workplace ? describeWorkplace(workplace) : null),
    section("Checks that must pass", checks.map(quote).join("\n\n")),
    section("The result to report", describeResult(task, profile)),
    section("When you have finished", howToReport(profile)),
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

/** What an agent is told when it ends its turn without reporting. */
export function buildReminder(profile: Profile, denials: readonly string[]): string {
  const lines = [
    "Reminder: you ended your turn without reporting, so the task is not done.",
    denials.length > 0 && `You were denied permission to use ${denials.join(", ")}. Find another way.`,
    "Whatever you left running in the background has been stopped: run it in the foreground and wait.",
    `Finish the task. ${howToReport(profile)}`,
  ];
  return `${lines.filter(Boolean).join("\n")}\n`;
}

function howToReport(profile: Profile): string {
  if (!mustReport(profile)) return "Exit with status 0 if the task is done, and with any other if it is not.";

  const report = profile.driver ? "call the `tx_done` tool with" : "run `tx done --summary TEXT` with";
  return (
    `When the work is complete, ${report} a short summary for those who build on it, and end your turn. ` +
    "Nothing else counts as done. Nobody is here to answer questions: " +
    "if the task cannot be done, say why and end your turn without reporting."
  );
}

function describeResult({ resultSchema }: Task, profile: Profile): string | null {
  const how = profile.driver ? "as the `result` of `tx_done`" : "with `tx done --result JSON`";
  return (
    resultSchema &&
    `Report data that matches this JSON Schema, ${how}:\n\n    ${JSON.stringify(resultSchema)}`
  );
}

function describeWorkplace({ target, conflicts }: NonNullable<PromptParts["workplace"]>): string {
  const place =
    `The current directory is a git worktree for this task alone. tx commits what you leave in it and lands that on ${target}. ` +
    "You need not commit. Do not push, switch branches, or change files elsewhere.";
  if (conflicts.length === 0) return place;

  const files = conflicts
    .slice(0, 200)
    .map((file) => `- ${file}`)
    .join("\n");
  return `${place}\n\nOther work has landed on ${target}, and merging it in left conflicts in:\n\n${files}\n\nEdit these files so that they keep what both sides meant, and remove the conflict markers.`;
}

function describeFinished(task: Task): string {
  const summary = task.summary ? `\n  ${clip(task.summary, 2000).replaceAll("\n", "\n  ")}` : "";
  const result = task.result === null ? "" : `\n  Result: ${clip(JSON.stringify(task.result), 8000)}`;
  return `- ${task.id}: ${oneLine(task.title, 200)}${summary}${result}`;
}

/** The last run, and the last failure of the task's own if an interruption came after it. */
function describeSetbacks(earlier: RunRow[]): string {
  const [last] = earlier;
  if (!last || last.status === "completed") return "";

  const failure = earlier.find((run) => run.attempt === last.attempt - 1);
  const isInterruption =
    last.status === "cancelled" || last.reason === "rate_limited" || last.reason === "overloaded";
  const told = isInterruption && failure ? [last, failure] : [last];
  const accounts = told.map(
    (run) => `Run ${run.id} ended as ${run.reason}:\n\n${quote(run.error_message ?? "")}`,
  );
  return `${accounts.join("\n\n")}\n\nPart of the work may be done already. Look before you redo it.`;
}

function section(title: string, body: string | null): string {
  return body ? `## ${title}\n\n${body}` : "";
}

/** As an indented block, which no text can break out of. */
function quote(text: string): string {
  return clip(text, 8000).replace(/^/gm, "    ");
}
