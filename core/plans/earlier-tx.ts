import { offerField, SHAPES } from "../sync/records.js";
import { entityOf, offer, type State } from "../sync/registers.js";
import { ABSENT, FIELDS, PRESENT, readStanding } from "../sync/task-lines.js";
import * as read from "../sync/values.js";
import { sha256 } from "../text/hash.js";
import { type Fields, isFields } from "../text/json.js";
import { iso } from "../time.js";

export function isEarlierLine(record: Fields): boolean {
  const line = isFields(record.payload) ? record.payload : record;
  return line.v === 1 && typeof line.op === "string";
}

/**
 * Takes in a line that the earlier tx wrote, bare or wrapped in a stream's event. Returns false if it is
 * no such line, and the reason if it is one with no counterpart here.
 */
export function readEarlierLine(state: State, record: Fields): boolean | string {
  if (!isEarlierLine(record)) return false;
  const line = isFields(record.payload) ? record.payload : record;
  const op = String(line.op).toLowerCase();
  const at = read.time(inUtc(line.ts), "ts");
  const data = Object.fromEntries(
    Object.entries(isFields(line.data) ? line.data : {}).map(([key, value]) => [
      key,
      key.endsWith("At") ? inUtc(value) : value,
    ]),
  );
  const write = (id: unknown, name: string, value: unknown): true => {
    offer(entityOf(state.task, read.identifier(id, "id")), name, [at, value]);
    return true;
  };

  switch (op) {
    case "upsert":
      return readTask(state, read.identifier(line.id, "id"), at, data);
    case "delete":
      return write(line.id, "alive", false);
    case "dep_add":
    case "dep_remove":
      return write(
        line.blockedId,
        `blocker:${read.identifier(line.blockerId, "blockerId")}`,
        op === "dep_add" ? PRESENT : ABSENT,
      );
    case "label_assignment_upsert":
      return write(data.taskId, `label:${read.identifier(data.labelName, "labelName")}`, PRESENT);
    case "learning_upsert":
    case "decision_upsert": {
      const content = read.filledText(data.content, "content").trim();
      const contentHash = sha256(content);
      const [kind, id] =
        op === "learning_upsert"
          ? (["learning", `lr-${contentHash.slice(0, 12)}`] as const)
          : (["decision", line.id] as const);
      return readRecord(state, kind, read.identifier(id, "id"), at, {
        source: "manual",
        createdAt: iso(at),
        ...data,
        content,
        contentHash,
      });
    }
    default:
      return `the earlier tx's ${op} has no counterpart here`;
  }
}

function readTask(state: State, id: string, at: number, data: Fields): true {
  const names = (["title", "description", "score", "parentId", "metadata"] as const).filter(
    (name) => name === "title" || data[name] !== undefined,
  );
  const fields = names.map((name) => [name, FIELDS[name](data[name], name)] as const);
  const standing = readStanding(read.status(data.status ?? "backlog", "status"), at, data);
  const createdAt = read.orNull(read.time)(data.createdAt, "createdAt") ?? at;

  const entity = entityOf(state.task, id);
  offer(entity, "createdAt", [createdAt, true]);
  for (const [name, value] of [["alive", true], ["status", standing], ...fields] as const)
    offer(entity, name, [at, value]);
  return true;
}

function readRecord(state: State, kind: "learning" | "decision", id: string, at: number, data: Fields): true {
  const given = Object.entries(SHAPES[kind].fields).filter(
    ([name]) => data[name] !== undefined && data[name] !== null,
  );
  const values = given.map(([name, field]) => [name, field.read(data[name], name)] as const);

  const entity = entityOf(state[kind], id);
  offer(entity, "alive", [at, true]);
  for (const [name, value] of values) offerField(entity, name, at, value);
  return true;
}

/** It sometimes wrote SQLite's own times, which are in UTC and do not say so. */
function inUtc(value: unknown): unknown {
  return typeof value === "string" && /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/.test(value) ? `${value}Z` : value;
}
