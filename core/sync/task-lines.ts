import { compareText, groupBy } from "../collections.js";
import type { TaskStatus } from "../tasks/task.js";
import { sha256 } from "../text/hash.js";
import type { Fields } from "../text/json.js";
import { iso } from "../time.js";
import { type Entities, type Entity, entityOf, offer, type Register, valueIn } from "./registers.js";
import * as read from "./values.js";

// The lines of tasks.jsonl, to and from registers. Besides its fields, a task has the registers createdAt,
// alive, status, label:NAME, blocker:ID, checkpoint:KEY, and x:NAME for a field that tx does not know.

/** A status with what goes with it. They change together, so they are one register. */
export interface Standing {
  status: TaskStatus;
  statusReason?: string;
  completedAt?: number;
  summary?: string;
  result?: unknown;
}

/** The value of a label or a link: whether it is there, and any unknown fields of its line. */
export interface Presence {
  on: boolean;
  extra?: Fields;
}

export const PRESENT: Presence = { on: true };
export const ABSENT: Presence = { on: false };

export const FIELDS = {
  title: read.title,
  score: read.number,
  parentId: read.orNull(read.identifier),
  description: (value, name) => read.orNull(read.text)(value, name) ?? "",
  metadata: (value, name) => read.orNull(read.object)(value, name) ?? {},
  groupContext: read.orNull(read.text),
  verify: read.orNull(read.text),
  resultSchema: read.orNull(read.object),
  agent: read.orNull(read.identifier),
  notBefore: read.orNull(read.isoTime),
  due: read.orNull(read.isoTime),
  /** Where a plan's task came from, and what the plan said of it. */
  importedFrom: read.orNull(read.object),
} satisfies Record<string, read.Reader>;

const STANDING = ["status", "statusReason", "completedAt", "summary", "result"];
const KNOWN = ["op", "id", "ts", "createdAt", "labels", ...STANDING, ...Object.keys(FIELDS)];
const spell = read.speller([...KNOWN, "taskId", "blockerId", "label", "note", "runId"]);
const ORDER = [
  "create",
  "restore",
  "update",
  "label",
  "unlabel",
  "block",
  "unblock",
  "checkpoint",
  "done",
  "delete",
];

/** Takes one line in. One that is refused leaves nothing behind. */
export function readTaskLine(tasks: Entities, given: Fields): void {
  const record = spell(given);
  const op = read.filledText(record.op, "op").trim().toLowerCase();
  const at = read.time(record.ts, "ts");
  const [id, registers] = ORDER.includes(op) ? registersOf(op, at, record) : foreignLine(at, given);

  const entity = entityOf(tasks, id);
  for (const [name, register] of registers) offer(entity, name, register);
}

/** An operation of a later version is kept whole, under a name that no task can have. */
function foreignLine(at: number, record: Fields): [string, Array<[string, Register]>] {
  return [`\n${sha256(JSON.stringify(record))}`, [["line", [at, record]]]];
}

function registersOf(op: string, at: number, record: Fields): [string, Array<[string, Register]>] {
  const { op: _op, ts: _ts, id: ownId, taskId, ...rest } = record;
  const id = read.identifier(taskId ?? ownId, "id");
  const one = (name: string, value: Fields, extra: Fields): [string, Array<[string, Register]>] => [
    id,
    [[name, [at, Object.keys(extra).length > 0 ? { ...value, extra } : value]]],
  ];

  if (op === "block" || op === "unblock") {
    const { blockerId, ...extra } = rest;
    return one(`blocker:${read.identifier(blockerId, "blockerId")}`, { on: op === "block" }, extra);
  }
  if (op === "label" || op === "unlabel") {
    const { label, ...extra } = rest;
    return one(`label:${read.identifier(label, "label")}`, { on: op === "label" }, extra);
  }
  if (op === "checkpoint") {
    const { note, runId, ...extra } = rest;
    const value = { note: read.text(note, "note"), runId: read.orNull(read.identifier)(runId, "runId") };
    return one(checkpointName(at, value.note), value, extra);
  }
  return [id, fieldRegisters(op, at, rest)];
}

function fieldRegisters(op: string, at: number, record: Fields): Array<[string, Register]> {
  const registers: Array<[string, Register]> = [];
  if (op === "create") {
    read.title(record.title, "title");
    registers.push(["createdAt", [record.createdAt ? read.time(record.createdAt, "createdAt") : at, true]]);
  }
  if (op === "create" || op === "restore" || op === "delete")
    registers.push(["alive", [at, op !== "delete"]]);

  // A new task's backlog says nothing: the same task may be created on two clones, and be done on the first.
  const status = op === "done" ? "done" : read.orNull(read.status)(record.status, "status");
  if (status && !(op === "create" && status === "backlog"))
    registers.push(["status", [at, readStanding(status, at, record)]]);

  for (const [name, value] of Object.entries(record)) {
    // Earlier versions passed on a `due` of any kind, as a field that they did not know.
    if (name === "due" && !read.accepts(FIELDS.due, value)) registers.push(["x:due", [at, value]]);
    else if (Object.hasOwn(FIELDS, name))
      registers.push([name, [at, FIELDS[name as keyof typeof FIELDS](value, name)]]);
    else if (!KNOWN.includes(name)) registers.push([`x:${name}`, [at, value]]);
  }
  for (const label of read.orNull(read.list)(record.labels, "labels") ?? [])
    registers.push([`label:${read.identifier(label, "a label")}`, [at, PRESENT]]);
  return registers;
}

export function readStanding(status: TaskStatus, at: number, record: Fields): Standing {
  return standing({
    status,
    statusReason: read.orNull(read.text)(record.statusReason, "statusReason"),
    completedAt: status === "done" ? (read.orNull(read.time)(record.completedAt, "completedAt") ?? at) : null,
    summary: read.orNull(read.text)(record.summary, "summary"),
    result: record.result,
  });
}

/** Always with its keys in one order and no empty ones, since equal values must be equal as JSON. */
export function standing(parts: { [Key in keyof Standing]: Standing[Key] | null }): Standing {
  const entries = STANDING.map((key) => [key, parts[key as keyof Standing]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== null && value !== undefined));
}

export function checkpointName(at: number, note: string): string {
  return `checkpoint:${at}:${sha256(note).slice(0, 8)}`;
}

/** A line, with what it is sorted by. */
export interface Line {
  at: number;
  key: string;
  text: string;
}

/** The lines that say what these registers of a task hold. */
export function taskLines(id: string, entity: Entity, names: readonly string[]): Line[] {
  const lines: Line[] = [];
  const emit = (at: number, record: Fields): void => {
    const text = JSON.stringify({ ...record, ts: iso(at) });
    lines.push({ at, key: `${ORDER.indexOf(String(record.op))}${id}`, text });
  };
  const foreign = entity.get("line");
  if (foreign) return [{ at: foreign[0], key: id, text: JSON.stringify(foreign[1]) }];

  const creation = names.includes("createdAt") ? creationOf(entity) : undefined;
  const byTime = groupBy(names.filter((name) => name !== "createdAt").sort(inFieldOrder), (name) => [
    entity.get(name)?.[0] ?? 0,
    name,
  ]);
  if (creation && !byTime.has(creation.at)) byTime.set(creation.at, []);

  for (const [at, group] of byTime) {
    const isCreation = at === creation?.at;
    const record: Fields = isCreation ? { op: "create", id, ...creation.fields } : { op: "update", id };

    for (const name of group) {
      const value = valueIn(entity, name);
      const [, prefix, subject] = /^(x|label|blocker|checkpoint):(.*)$/s.exec(name) ?? [];
      const { on, extra, note, runId } = (prefix && prefix !== "x" ? value : {}) as Presence & Fields;

      if (prefix === "label" && isCreation && on && !extra)
        record.labels = [...((record.labels as string[]) ?? []), subject];
      else if (prefix === "label")
        emit(at, { op: on ? "label" : "unlabel", taskId: id, label: subject, ...extra });
      else if (prefix === "blocker")
        emit(at, { op: on ? "block" : "unblock", taskId: id, blockerId: subject, ...extra });
      else if (prefix === "checkpoint")
        emit(at, { op: "checkpoint", taskId: id, note, runId: runId ?? undefined, ...extra });
      else if (prefix === "x") Object.defineProperty(record, subject ?? "", { value, enumerable: true });
      else if (name === "alive" && !(value && isCreation)) emit(at, { op: value ? "restore" : "delete", id });
      else if (name === "status")
        emitStanding(at, value as Standing, isCreation ? record : undefined, (fields) =>
          emit(at, { op: fields.op, id, ...fields }),
        );
      else if (name !== "alive") record[name] = value;
    }
    if (Object.keys(record).length > 2) emit(at, record);
  }
  return lines;
}

function emitStanding(
  at: number,
  { status, completedAt, ...rest }: Standing,
  creation: Fields | undefined,
  emit: (fields: Fields) => void,
): void {
  if (status === "done")
    emit({ op: "done", completedAt: completedAt === at ? undefined : iso(completedAt ?? at), ...rest });
  else if (creation && status !== "backlog") Object.assign(creation, { status, ...rest });
  else emit({ op: "update", status, ...rest });
}

/** The line that creates a task always has a title. Where that has been changed since, the newer one wins anyway. */
function creationOf(entity: Entity): { at: number; fields: Fields } | undefined {
  const [createdAt = 0] = entity.get("createdAt") ?? [];
  const [aliveAt = createdAt, isAlive] = entity.get("alive") ?? [];
  const [titledAt, title] = entity.get("title") ?? [];
  if (titledAt === undefined) return undefined;

  const at = isAlive && aliveAt <= titledAt ? aliveAt : Math.min(createdAt, titledAt);
  const score = (entity.get("score")?.[0] ?? 0) > at ? 0 : undefined;
  return {
    at,
    fields: { title, status: "backlog", score, createdAt: at === createdAt ? undefined : iso(createdAt) },
  };
}

function inFieldOrder(left: string, right: string): number {
  const rank = (name: string): number => (KNOWN.includes(name) ? KNOWN.indexOf(name) : KNOWN.length);
  return rank(left) - rank(right) || compareText(left, right);
}
