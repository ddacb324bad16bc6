import type { Task } from "../../core/tasks/task.js";
import { mustReport, type Profile } from "../../workers/drivers/profile.js";
import type { Briefing } from "./briefing.js";
import { describeTask } from "./describe-task.js";
import type { Workplace } from "./executor.js";
import type { Handover } from "./handover.js";
import { entries, item, quote, section } from "./markup.js";

export interface PromptParts {
  task: Task;
  briefing: Briefing;
  profile: Profile;
  /** The commands that will check the work. */
  checks: readonly string[];
  landing?: Workplace["landing"];
  /** Where its agent can read the plan that the task came from. */
  planFile?: string;
  /** What other agents have done of it. */
  handover: readonly Handover[];
}

export function buildPrompt({
  task,
  briefing,
  profile,
  checks,
  landing,
  planFile,
  handover,
}: PromptParts): string {
  const sections = [
    describeTask(task, briefing),
    section("The work so far", describeHandover(handover)),
    section("The plan", planFile ? describePlan(planFile) : null),
    section("Where you work", landing ? describeWorkplace(landing) : null),
    section("Checks that must pass", checks.map((check) => quote(check)).join("\n\n")),
    section("The result to report", describeResult(task, profile)),
    section("What you learn", invitationToLearn(profile)),
    section("Files to keep", invitationToKeep(profile)),
    section("When you have finished", howToReport(profile)),
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

/** Whether a prompt in an agent's own history was a run's, be that a worker's or a reviewer's. */
export function isRunPrompt(prompt: string): boolean {
  return /^# Task \S+: /m.test(prompt) && /^## (When you have finished|Your verdict)$/m.test(prompt);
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

/** What an agent is told when a person has spoken during its turn. */
export function buildAside(said: ReadonlyArray<{ content: string }>): string {
  return `While you worked, the person watching said:\n\n${entries(said, ({ content }) => item(content))}\n\nAct on that, and report again if it changes the outcome.\n`;
}

function howToReport(profile: Profile): string {
  if (!mustReport(profile)) return "Exit with status 0 if the task is done, and with any other if it is not.";

  const report = profile.driver ? "call the `tx_done` tool with" : "run `tx done --summary TEXT` with";
  const noChange = profile.driver ? "set `noChange`" : "add `--no-change`";
  const ask = profile.driver
    ? "call `tx_ask` with your question and any `choices`"
    : "run `tx ask QUESTION`, with a `--choice` for each likely answer,";
  return (
    `When the work is complete, ${report} a short summary for those who build on it, and end your turn. ` +
    `If it rightly changes no file, ${noChange}. ` +
    `Nothing else counts as done. Nobody reads your replies: if you cannot go on without a person, ${ask} and end your turn.`
  );
}

function describeResult({ resultSchema }: Task, profile: Profile): string | null {
  const how = profile.driver ? "as the `result` of `tx_done`" : "with `tx done --result JSON`";
  return (
    resultSchema &&
    `Report data that matches this JSON Schema, ${how}:\n\n    ${JSON.stringify(resultSchema)}`
  );
}

function describeWorkplace({
  target,
  conflicts,
  setupFailure,
  isConfined,
}: NonNullable<Workplace["landing"]>): string {
  const listed = (hasMarkers: boolean, advice: string): string | false => {
    const files = conflicts.filter((file) => file.hasMarkers === hasMarkers).slice(0, 200);
    const opening = `Other work has landed on ${target}, and merging it in left conflicts in:`;
    return (
      files.length > 0 && `${opening}\n\n${files.map(({ path }) => `- ${path}`).join("\n")}\n\n${advice}`
    );
  };
  const paragraphs = [
    `The current directory is a git repository for this task alone. tx commits what you leave in it and lands that on ${target}. ` +
      "You need not commit. Do not push, switch branches, or change files elsewhere. " +
      "For a server or a test, the ten ports from $TX_PORT are yours.",
    isConfined &&
      "You are in a sandbox, which has only this folder and reaches only a few hosts. If you need more, say so, and do not look for a way round.",
    listed(
      true,
      "Edit these files so that they keep what both sides meant, and remove the conflict markers.",
    ),
    listed(
      false,
      `These have no markers, since they are binary or one side has deleted them; \`git status\` says which. Write each as it should be, or delete it. To keep one as it is, \`touch\` it.`,
    ),
    setupFailure && `With your changes so far, the set-up fails:\n\n${quote(setupFailure)}`,
  ];
  return paragraphs.filter(Boolean).join("\n\n");
}

function describeHandover(handover: readonly Handover[]): string | null {
  const accounts = handover.map(
    ({ agent, runId, steps }) => `The last steps of ${agent}, in ${runId}:\n\n${quote(steps.join("\n"))}`,
  );
  const opening =
    "You take over from another agent. What it wrote is in place: go on from there, and check what it claims.";
  return accounts.length > 0 ? [opening, ...accounts].join("\n\n") : null;
}

function describePlan(file: string): string {
  return `This task comes from the plan in ${file}. Read the rest there if you need it. Do not edit or tick it: tx keeps track of what is done.`;
}

function invitationToLearn(profile: Profile): string | null {
  if (!mustReport(profile)) return null;
  const how = profile.driver ? "the `tx_learning_add` tool" : "`tx learn TEXT --file PATH [--symbol NAME]`";
  return `If you find out something about this project that would have saved you time, pass it on with ${how}.`;
}

function invitationToKeep(profile: Profile): string | null {
  if (!mustReport(profile)) return null;
  const how = profile.driver ? "the `tx_artifact_add` tool" : "`tx artifact add FILE`";
  return `A screenshot, log or report that others should see, and that does not belong in git, can be kept with ${how}. Then delete your copy.`;
}
