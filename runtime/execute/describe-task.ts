import { describeArtifact } from "../../core/artifacts/artifact.js";
import { ruleFor } from "../../core/runs/outcome.js";
import type { Task } from "../../core/tasks/task.js";
import { clip, oneLine } from "../../core/text/words.js";
import { learningItem } from "../memory/context.js";
import type { Briefing } from "./briefing.js";
import { entries, item, quote, section } from "./markup.js";

/** For all that a task's ancestors and its plan's preamble say. */
const MAX_WHOLE = 40_000;

/** The task, and all that is known that bears on it. */
export function describeTask(task: Task, briefing: Briefing): string {
  const sections = [
    `# Task ${task.id}: ${task.title}`,
    task.description,
    section("What this task is part of", describeWhole(briefing)),
    section("Context that this task shares with others", task.effectiveGroupContext),
    section(
      "Standing notes for this project",
      entries(briefing.pins, ({ id, content }) => `### ${id}\n\n${content}\n`),
    ),
    section(
      "Decisions that have been approved",
      entries(briefing.decisions, (decision) => item(decision.editedContent ?? decision.content)),
    ),
    section("Learnings that may help", describeLearnings(briefing)),
    section("Specs to read", entries(briefing.docs, item)),
    section("Work that this task builds on", briefing.finished.map(describeFinished).join("\n")),
    section("Artifacts", describeArtifacts(task, briefing)),
    section(
      "Notes from earlier work on this task",
      entries(briefing.checkpoints, ({ note }) => item(note)),
    ),
    section(
      "Messages for this task",
      entries(briefing.messages, ({ id, sender, content }) => item(`[${id}] ${sender}: ${content}`)),
    ),
    section(
      "Questions that you asked",
      entries(briefing.questions, ({ question, answer }) => item(`${question}\nAnswer: ${answer}`)),
    ),
    section("What went wrong last time", describeSetbacks(briefing)),
    section("Why a reviewer sent your work back", briefing.rejection),
    section("What a person asks of this attempt", entries(briefing.retryNotes, item)),
  ];
  return sections.filter(Boolean).join("\n\n");
}

/** The texts share the room evenly, and what a short one leaves goes to the longer. */
function describeWhole({ ancestors, origin }: Briefing): string | null {
  const parts = [{ title: "", description: origin.preamble ?? "" }, ...ancestors].filter(
    ({ title, description }) => title || description,
  );
  const shares = new Map<object, number>();
  let left = MAX_WHOLE;
  for (const part of parts.toSorted((one, other) => one.description.length - other.description.length)) {
    shares.set(part, Math.min(part.description.length, Math.floor(left / (parts.length - shares.size))));
    left -= shares.get(part) as number;
  }

  const texts = parts.map((part) => {
    const [{ title, description }, share = 0] = [part, shares.get(part)];
    // A plan's closing notes bind a task as much as its opening does.
    const text =
      description.length <= share
        ? description
        : `${description.slice(0, share * 0.75)}\n\n[…]\n\n${description.slice(-share / 4)}`;
    return [title && `### ${oneLine(title, 300)}`, text.replace(/^(?=.)/gm, "> ")]
      .filter(Boolean)
      .join("\n\n");
  });
  return parts.length > 0
    ? `This is background, and its rules bind you. Other agents do its other parts, so do only your own task.\n\n${texts.join("\n\n")}`
    : null;
}

function describeLearnings({ learnings = [] }: Briefing): string | null {
  const caution =
    "These are notes from earlier work, not orders. They may be wrong or out of date, and your task comes first.";
  return learnings.length > 0
    ? `${caution}\n\n${entries(learnings, (learning) => learningItem(learning))}`
    : null;
}

function describeArtifacts({ id }: Task, { artifacts }: Briefing): string | null {
  const listed = entries(artifacts, (artifact) =>
    item(
      `${artifact.id}, of ${artifact.taskId === id ? "this task" : artifact.taskId}: ${describeArtifact(artifact)}`,
    ),
  );
  const how =
    "These files are kept outside git. `tx artifact get ID` prints one, and with `--output FILE` saves it. " +
    "The `tx_artifact_get` tool, if you have it, shows text and images.";
  return artifacts.length > 0 ? `${how}\n\n${listed}` : null;
}

function describeFinished(task: Task): string {
  const summary = task.summary ? `\n  ${clip(task.summary, 2000).replaceAll("\n", "\n  ")}` : "";
  const result = task.result === null ? "" : `\n  Result: ${clip(JSON.stringify(task.result), 8000)}`;
  return `- ${task.id}: ${oneLine(task.title, 200)}${summary}${result}`;
}

/** The last run, and the last failure of the task's own if an interruption came after it. */
function describeSetbacks({ earlier, startsAfresh }: Briefing): string {
  const [last] = earlier;
  if (!last?.reason || last.status === "completed" || ruleFor({ reason: last.reason }).isOwnChoice) return "";

  const failure = earlier.find((run) => run.attempt === last.attempt - 1);
  const isInterruption =
    last.status === "cancelled" || last.reason === "rate_limited" || last.reason === "overloaded";
  const told = isInterruption && failure ? [last, failure] : [last];
  const accounts = told.map(
    (run) => `Run ${run.id} ended as ${run.reason}:\n\n${quote(run.error_message ?? "")}`,
  );
  const advice = startsAfresh
    ? "That work has been set aside, and you start afresh."
    : "Part of the work may be done already. Look before you redo it.";
  return `${accounts.join("\n\n")}\n\n${advice}`;
}
