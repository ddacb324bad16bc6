import type { Decision, DecisionStatus } from "../../core/specs/decisions.js";
import type { Doc, DocWithText } from "../../core/specs/docs.js";
import type { SpecHealth } from "../../core/specs/health.js";
import type { Invariant } from "../../core/specs/invariants.js";
import { oneLine } from "../../core/text/words.js";
import { facts, table } from "../terminal/table.js";
import { block, type Line, type Span, type Tone, tone } from "../terminal/text.js";
import { dim } from "./common.js";

const TONES: Record<DecisionStatus, Tone> = {
  pending: "yellow",
  edited: "yellow",
  approved: "green",
  rejected: "red",
  superseded: "dim",
};

function state({ status }: Decision): Span {
  return tone(TONES[status], status);
}

export function decisionLine(decision: Decision): Line[] {
  return [
    [
      tone("bold", decision.id),
      " is ",
      state(decision),
      `: ${oneLine(decision.editedContent ?? decision.content, 200)}`,
    ],
  ];
}

export function decisionTable(decisions: Decision[]): Line[] {
  if (decisions.length === 0) return [dim("No such decisions.")];
  const rows = decisions.map((one) => [
    one.id,
    state(one),
    one.source,
    oneLine(one.editedContent ?? one.content, 200),
  ]);
  return table(rows, { header: ["id", "status", "source", "decision"] });
}

export function decisionDetail(decision: Decision): Line[] {
  return [
    [tone("bold", decision.id), " is ", state(decision)],
    ...facts([
      ["question", decision.question],
      ["first worded", decision.editedContent && decision.content],
      ["source", decision.source],
      ["task", decision.taskId],
      ["run", decision.runId],
      ["commit", decision.commitSha],
      ["review", [decision.reviewedBy, decision.reviewNote].filter(Boolean).join(": ")],
      ["superseded by", decision.supersededBy],
      ["doc", [decision.docId, decision.invariantId].filter(Boolean).join(", as ")],
    ]),
    "",
    ...block(decision.editedContent ?? decision.content),
  ];
}

export function docTable(empty: string): (docs: Doc[]) => Line[] {
  return (docs) => {
    if (docs.length === 0) return [dim(empty)];
    const rows = docs.map(({ name, path, drift, title }) => [name, path, tone("yellow", drift ?? ""), title]);
    const advice = docs.some(({ drift }) => drift === "changed")
      ? [dim("`tx doc add PATH` accepts a doc's changes.")]
      : [];
    return [...table(rows, { header: ["doc", "path", "drift", "title"] }), ...advice];
  };
}

export function docDetail({ name, path, hash, drift, taskIds, content }: DocWithText): Line[] {
  const about = facts([
    ["path", path],
    ["hash", hash],
    ["drift", drift && tone("yellow", drift)],
    ["tasks", taskIds.join(", ")],
  ]);
  return [tone("bold", name), ...about, ...(content ? ["", ...block(content, "")] : [])];
}

export function invariantTable(empty: string): (invariants: Invariant[]) => Line[] {
  return (invariants) => {
    const rows = invariants.map(({ id, path, line, text }) => [id, dim(`${path}:${line}`), text]);
    return rows.length > 0 ? table(rows, { header: ["id", "where", "rule"] }) : [dim(empty)];
  };
}

export function invariantDetail({ id, text, path, line, tests }: Invariant & { tests: string[] }): Line[] {
  return [
    [tone("bold", id), `  ${text}`],
    ...facts([
      ["where", `${path}:${line}`],
      ["tests", tests.join(", ") || tone("yellow", `none mentions [${id}]`)],
    ]),
  ];
}

export function healthView({ status, decisions, docs, invariants, actionItems }: SpecHealth): Line[] {
  return [
    ["Spec Health: ", tone(status === "healthy" ? "green" : "yellow", status.toUpperCase())],
    "",
    ...facts([
      ["Decisions:", `${decisions.pending} pending, ${decisions.approvedUnsynced} approved-unsynced`],
      ["Doc Drift:", `${docs.drifted} of ${docs.total} changed or missing`],
      ["Invariants:", `${invariants.active} active, ${invariants.untested} untested`],
    ]),
    ...(actionItems.length > 0 ? ["", "  Action items:", ...actionItems.map((item) => `    - ${item}`)] : []),
  ];
}
