import { compareText, groupBy } from "../collections.js";
import { LEARNING_STATUSES } from "../memory/learning.js";
import { RUN_STATUSES } from "../runs/outcome.js";
import { DECISION_SOURCES, DECISION_STATUSES } from "../specs/decisions.js";
import { type Fields, tryJson } from "../text/json.js";
import { iso } from "../time.js";
import { type Entities, type Entity, entityOf, type Kind, offer, valueIn } from "./registers.js";
import type { Line } from "./task-lines.js";
import * as read from "./values.js";

// What is shared besides tasks. Each of these is one row of a table, with a register for each field.

export type RecordKind = Exclude<Kind, "task">;

export interface Field {
  column: string;
  read: read.Reader;
  /** A row cannot be made without it. */
  isNeeded?: boolean;
  /** What it is until someone says otherwise. It is not written, so it overrules nobody. */
  initially?: string | number;
  /** Its column holds it as JSON. */
  isJson?: boolean;
}

export interface RecordShape {
  table: string;
  /** The events that announce a change, as a LIKE pattern, and their column that holds its id. */
  events: [pattern: string, idColumn: "content" | "run_id"];
  fields: Record<string, Field>;
}

const needed = (column: string, reader: read.Reader = read.text): Field => ({
  column,
  read: reader,
  isNeeded: true,
});
const optional = (column: string, reader: read.Reader = read.text): Field => ({
  column,
  read: read.orNull(reader),
});

/** It travels as its column's text, so that the learnings that have none say nothing of it. */
const readConsolidation: read.Reader<string> = (value, name) => {
  const given = read.object(tryJson(read.text(value, name)), name);
  const learnings = read.list(given.learnings, name).map((one) => read.object(one, name));
  if (learnings.length < 2 || new Set(learnings.map(({ id }) => id)).size < learnings.length)
    throw new read.Flaw(`${name} must name two or more different learnings`);
  return JSON.stringify({
    action: read.oneOf(["merge", "retire"])(given.action, name),
    reason: read.text(given.reason, name),
    learnings: learnings.map(({ id, content }) => ({
      id: read.identifier(id, name),
      content: read.text(content, name),
    })),
  });
};

export const SHAPES: Record<RecordKind, RecordShape> = {
  // Nothing of the machine goes along: no host, process, path or conversation.
  run: {
    table: "runs",
    events: ["run.ended", "run_id"],
    fields: {
      taskId: optional("task_id", read.identifier),
      agent: needed("agent"),
      status: needed("status", read.oneOf(RUN_STATUSES.filter((status) => status !== "running"))),
      reason: optional("reason"),
      errorMessage: optional("error_message"),
      summary: optional("summary"),
      attempt: { column: "attempt", read: read.whole },
      startedAt: needed("started_at", read.isoTime),
      endedAt: needed("ended_at", read.isoTime),
      exitCode: optional("exit_code", read.whole),
      commit: optional("landed_commit"),
      inputTokens: optional("input_tokens", read.whole),
      outputTokens: optional("output_tokens", read.whole),
      cachedTokens: optional("cached_tokens", read.whole),
      costUsd: optional("cost_usd", read.number),
    },
  },
  pin: {
    table: "pins",
    events: ["pin.%", "content"],
    fields: { content: needed("content"), createdAt: needed("created_at", read.isoTime) },
  },
  decision: {
    table: "decisions",
    events: ["decision.%", "content"],
    fields: {
      content: needed("content"),
      contentHash: needed("content_hash"),
      question: optional("question"),
      status: { column: "status", read: read.oneOf(DECISION_STATUSES), initially: "pending" },
      source: needed("source", read.oneOf(DECISION_SOURCES)),
      confidence: optional("confidence", read.number),
      commitSha: optional("commit_sha"),
      taskId: optional("task_id"),
      runId: optional("run_id"),
      docId: optional("doc_id"),
      invariantId: optional("invariant_id"),
      reviewedBy: optional("reviewed_by"),
      reviewNote: optional("review_note"),
      editedContent: optional("edited_content"),
      reviewedAt: optional("reviewed_at", read.isoTime),
      supersededBy: optional("superseded_by"),
      createdAt: needed("created_at", read.isoTime),
    },
  },
  learning: {
    table: "learnings",
    events: ["learning.%", "content"],
    fields: {
      content: needed("content", read.filledText),
      category: optional("category"),
      sourceRef: optional("source_ref"),
      files: { column: "files", read: read.object, initially: "{}", isJson: true },
      status: { column: "status", read: read.oneOf(LEARNING_STATUSES), initially: "active" },
      confidence: optional("confidence", read.number),
      consolidation: optional("consolidation", readConsolidation),
      helpfulCount: { column: "helpful_count", read: read.whole, initially: 0 },
      taskId: optional("task_id"),
      runId: optional("run_id"),
      createdAt: needed("created_at", read.isoTime),
    },
  },
};

/** The time of creation is kept as the register's own time, as for a task. */
export function offerField(entity: Entity, name: string, at: number, value: unknown): void {
  offer(entity, name, name === "createdAt" ? [Date.parse(value as string), true] : [at, value]);
}

export function fieldIn(entity: Entity, name: string): unknown {
  const [at, value] = entity.get(name) ?? [];
  return name === "createdAt" && at !== undefined ? iso(at) : value;
}

/** Makes a reader of one kind's lines: `create` and `update` with fields, and `delete`. */
export function recordLineReader(kind: RecordKind, entities: Entities): (record: Fields) => void {
  const { fields } = SHAPES[kind];
  const spell = read.speller(["op", "id", "ts", ...Object.keys(fields)]);

  return (record) => {
    const { op: given, id, ts, ...rest } = spell(record);
    const op = read.oneOf(["create", "update", "delete"])(given, "op");
    const at = read.time(ts, "ts");
    const values = Object.entries(rest).map(([name, value]) =>
      Object.hasOwn(fields, name)
        ? ([name, fields[name]?.read(value, name)] as const)
        : ([`x:${name}`, value] as const),
    );

    const entity = entityOf(entities, read.identifier(id, "id"));
    if (op !== "update") offer(entity, "alive", [at, op === "create"]);
    for (const [name, value] of values) offerField(entity, name, at, value);
  };
}

export function recordLines(id: string, entity: Entity, names: readonly string[]): Line[] {
  const timeOf = (name: string): number =>
    (entity.get(name === "createdAt" && entity.has("alive") ? "alive" : name) ?? [0])[0];

  return [...groupBy(names.toSorted(compareText), (name) => [timeOf(name), name])].map(([at, group]) => {
    const op = group.includes("alive") ? (valueIn(entity, "alive") ? "create" : "delete") : "update";
    const fields = group
      .filter((name) => name !== "alive")
      .map((name) => [name.replace(/^x:/, ""), fieldIn(entity, name)]);
    return { at, key: id, text: JSON.stringify({ op, id, ...Object.fromEntries(fields), ts: iso(at) }) };
  });
}
