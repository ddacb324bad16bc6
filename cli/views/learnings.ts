import type { DriftedLearning, LearningDetail } from "../../api/operations/learnings.js";
import {
  describeConsolidation,
  type Learning,
  placesOf,
  type ScoredLearning,
} from "../../core/memory/learning.js";
import type { Lookalike } from "../../core/memory/lookalikes.js";
import type { NotesReport } from "../../core/memory/notes.js";
import type { Decision } from "../../core/specs/decisions.js";
import { txCommand } from "../../core/text/commands.js";
import { clip, count, oneLine, some } from "../../core/text/words.js";
import { localTime } from "../../core/time.js";
import type { Consolidated } from "../../runtime/consult/consolidate.js";
import type { Proposals } from "../../runtime/consult/proposals.js";
import type { TaskContext } from "../../runtime/memory/context.js";
import { facts, table } from "../terminal/table.js";
import { block, type Line, type Span, tone } from "../terminal/text.js";
import { dim, nearby, status } from "./common.js";

function marks({ stale, status: standing, scope }: Learning): Span {
  const words = [
    stale && "stale",
    standing === "proposed" && "proposed",
    scope === "global" && "global",
  ].filter(Boolean);
  return tone(stale ? "yellow" : "magenta", words.join(" "));
}

/** Its whole text, and beneath that where it came from. */
function card(learning: Learning, lead: Span[], indent: string): Line[] {
  const { id, content, category, sourceRef, files, notePath } = learning;
  const [first = "", ...rest] = clip(content, 1500).split("\n");
  const about = [
    id,
    category && `Category: ${category}`,
    `Source: ${sourceRef ?? "manual"}`,
    files.length > 0 && !notePath && `Files: ${some(placesOf(learning), 3)}`,
  ];
  return [
    [...lead, first],
    ...(rest.length > 0 ? block(rest.join("\n").replace(/^\n+/, ""), indent) : []),
    [dim(indent + about.filter(Boolean).join(" | ")), "  ", marks(learning)],
  ];
}

export function resultsView(learnings: ScoredLearning[]): Line[] {
  return numbered(learnings, () => []);
}

function numbered(learnings: ScoredLearning[], more: (learning: ScoredLearning) => Line[]): Line[] {
  if (learnings.length === 0) return [dim("No learning matches.")];
  return learnings.flatMap((learning, index) => [
    ...(index > 0 ? [""] : []),
    ...card(
      learning,
      [`${index + 1}. `.padStart(5), tone("cyan", `[${learning.relevanceScore.toFixed(2)}] `)],
      "     ",
    ),
    ...more(learning),
  ]);
}

export function contextView({ task, learnings, injectedPath }: TaskContext): Line[] {
  if (injectedPath) return [`Wrote ${count(learnings.length, "learning")} to ${nearby(injectedPath)}`];
  return [
    ["Context for task ", tone("bold", task.id), `: "${oneLine(task.title, 200)}"`],
    "",
    ...(learnings.length > 0 ? [tone("bold", "Relevant learnings:")] : []),
    ...numbered(learnings, ({ reason }) => [dim(`     Why: ${oneLine(reason, 300)}`)]),
  ];
}

export function recallView(learnings: Learning[]): Line[] {
  return learnings.length > 0
    ? learnings.flatMap((learning) => card(learning, ["- "], "  "))
    : [dim("No learning concerns that path.")];
}

export function learningTable(learnings: Learning[]): Line[] {
  if (learnings.length === 0) return [dim("No learnings. Add one with `tx learn TEXT`.")];
  const rows = learnings.map((one) => [one.id, marks(one), one.category ?? "", oneLine(one.content, 300)]);
  return table(rows, { header: ["id", "state", "category", "learning"] });
}

export function learningDetail(learning: LearningDetail): Line[] {
  return [
    [tone("bold", learning.id), " ", marks(learning)],
    ...facts([
      ["category", learning.category],
      ["source", [learning.sourceRef ?? "manual", learning.runId ? `, ${learning.runId}` : ""]],
      ["files", placesOf(learning).join(", ")],
      ["confidence", learning.confidence?.toString()],
      ["helpful", learning.helpfulCount > 0 && count(learning.helpfulCount, "time")],
      ["added", localTime(learning.createdAt)],
    ]),
    "",
    ...block(learning.content),
    ...effects(learning),
    ...learning.versions
      .toReversed()
      .flatMap(({ content, replacedAt }) => [
        "",
        tone("bold", `Until ${localTime(replacedAt)}`),
        ...block(content, "  ", "dim"),
      ]),
  ];
}

export function changedLearning(verb: string): (learning: Learning) => Line[] {
  return ({ id, content }) => [[`${verb} `, tone("bold", id), `: ${oneLine(content, 100)}`]];
}

export function driftView(learnings: DriftedLearning[]): Line[] {
  if (learnings.length === 0) return [dim("No learning is stale.")];
  const notes = new Set(
    learnings.flatMap(({ notePath, scope }) =>
      notePath ? txCommand("memory add", [notePath], scope === "global" ? "--global" : "") : [],
    ),
  );
  const own = learnings.filter(({ notePath }) => !notePath);
  return [
    ...own.flatMap(({ id, content, drift }) => [
      `${id}  ${oneLine(content, 200)}`,
      ...drift.map(({ path, symbol, change }) =>
        tone(
          "yellow",
          `  ${symbol ? `${symbol} in ` : ""}${path} ${change === "missing" ? "is gone" : "has changed"}`,
        ),
      ),
    ]),
    ...(own.length > 0
      ? [dim("`tx learning:edit ID [TEXT]` confirms or rewords one, and `tx learning:rm ID` drops it.")]
      : []),
    ...(own.some(({ drift }) => drift.some(({ symbol, change }) => symbol && change === "missing"))
      ? [dim("`tx learning:edit ID --file PATH [--symbol NAME]` ties one to something else.")]
      : []),
    ...[...notes].map((command) => ["A note has changed: ", tone("cyan", command)]),
  ];
}

export function notesView({ added, changed, unchanged, removed }: NotesReport): Line[] {
  const groups = Object.entries({ added, changed, removed }).filter(([, paths]) => paths.length > 0);
  return [
    `Notes: ${added.length} added, ${changed.length} changed, ${removed.length} removed, ${unchanged.length} unchanged`,
    ...groups.map(([name, paths]) => dim(`  ${name}: ${some(paths)}`)),
  ];
}

export function extractionView({ learnings, decisions }: Proposals, source: string): Line[] {
  const heading = `${count(learnings.length, "learning")} and ${count(decisions.length, "decision")} from ${source}`;
  return proposalsView(heading, [...learnings, ...decisions]);
}

export function proposalsView(heading: string, proposals: Array<Learning | Decision>): Line[] {
  const rows = proposals.map(({ id, status: standing, confidence, content }) => [
    id,
    standing,
    confidence?.toFixed(2) ?? "",
    oneLine(content, 300),
  ]);
  const isWaiting = proposals.some((one) => one.status === "proposed" || one.status === "pending");
  return [
    heading,
    ...table(rows, { indent: "  " }),
    ...(isWaiting ? [dim("`tx attention` lists those that wait for your approval.")] : []),
  ];
}

export function consolidatedView({ compared, total, proposals }: Consolidated): Line[] {
  const among =
    compared < total ? `the ${compared} most alike of ${total} learnings` : count(total, "learning");
  return [
    `${count(proposals.length, "proposal")} from ${among}`,
    ...proposals.flatMap((one) => ["", tone("bold", one.id), ...block(one.content), ...effects(one)]),
    ...(proposals.length > 0
      ? [
          "",
          dim(
            "Nothing has changed. `tx learning:approve ID` carries one out, and `tx learning:rm ID` discards it.",
          ),
        ]
      : []),
  ];
}

function effects({ consolidation }: Learning): Line[] {
  return consolidation ? block(describeConsolidation(consolidation), "  ", "dim") : [];
}

export function lookalikesView(pairs: Lookalike[]): Line[] {
  if (pairs.length === 0) return [dim("No tasks look alike.")];
  const rows = pairs.flatMap(({ tasks, similarity }) =>
    tasks.map((task, index) => [
      tone("cyan", index === 0 ? similarity.toFixed(2) : ""),
      task.id,
      status(task.status),
      oneLine(task.title, 200),
    ]),
  );
  return table(rows, { header: ["alike", "id", "status", "title"] });
}
