import { refuseRuns } from "../caller.js";
import { NotFoundError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { countRows } from "../store/rows.js";
import type { Db } from "../store/store.js";
import { HOUR, iso, SECOND } from "../time.js";

/** A note on a named channel. Reading it changes nothing; it is pending until acknowledged. */
export interface Message {
  id: number;
  channel: string;
  sender: string;
  content: string;
  status: "pending" | "acked";
  correlationId: string | null;
  taskId: string | null;
  metadata: Record<string, unknown>;
  createdAt: string;
  ackedAt: string | null;
  expiresAt: string | null;
}

export interface NewMessage {
  channel: string;
  content: string;
  sender?: string;
  taskId?: string;
  ttlSeconds?: number;
  correlationId?: string;
  metadata?: Record<string, unknown>;
}

export interface InboxFilter {
  /** Only messages with a higher id. */
  afterId?: number;
  /** Default 50. */
  limit?: number;
  sender?: string;
  correlationId?: string;
  includeAcked?: boolean;
}

interface MessageRow {
  id: number;
  channel: string;
  sender: string;
  content: string;
  correlation_id: string | null;
  task_id: string | null;
  metadata: string;
  created_at: number;
  acked_at: number | null;
  expires_at: number | null;
}

const LIVE = "channel = :channel AND (expires_at IS NULL OR expires_at > :now)";

export function taskChannel(taskId: string): string {
  return `task:${taskId}`;
}

/** What is pending here is typed into that run's terminal. */
export function terminalChannel(runId: string): string {
  return `terminal:${runId}`;
}

export async function sendMessage(db: Db, message: NewMessage & { sender: string }): Promise<Message> {
  const {
    channel,
    content,
    sender,
    taskId = null,
    correlationId = null,
    ttlSeconds,
    metadata = {},
  } = message;
  if (channel.startsWith(terminalChannel(""))) refuseRuns(db.caller, "type into a terminal");
  const expiresAt = ttlSeconds === undefined ? null : db.now + Math.ceil(ttlSeconds * SECOND);
  const row = (await db.get<MessageRow>(
    `INSERT INTO messages (channel, sender, content, correlation_id, task_id, metadata, created_at, expires_at)
     VALUES (:channel, :sender, :content, :correlationId, :taskId, :metadata, :now, :expiresAt) RETURNING *`,
    {
      channel,
      sender,
      content,
      correlationId,
      taskId,
      metadata: JSON.stringify(metadata),
      now: db.now,
      expiresAt,
    },
  )) as MessageRow;

  await appendEvent(db, "message.sent", { taskId, content: channel, metadata: { id: row.id, sender } });
  return toMessage(row);
}

/** Oldest first. */
export async function readInbox(db: Db, channel: string, filter: InboxFilter): Promise<Message[]> {
  const { afterId = 0, limit = 50, sender = null, correlationId = null, includeAcked } = filter;
  const conditions = [LIVE, "id > :afterId"];
  if (!includeAcked) conditions.push("acked_at IS NULL");
  if (sender) conditions.push("sender = :sender");
  if (correlationId) conditions.push("correlation_id = :correlationId");

  const sql = `SELECT * FROM messages WHERE ${conditions.join(" AND ")} ORDER BY id LIMIT :limit`;
  return (await db.all<MessageRow>(sql, { channel, now: db.now, afterId, sender, correlationId, limit })).map(
    toMessage,
  );
}

/** The newest pending messages, oldest first. */
export async function latestPending(db: Db, channel: string, limit: number): Promise<Message[]> {
  const sql = `SELECT * FROM messages WHERE ${LIVE} AND acked_at IS NULL ORDER BY id DESC LIMIT :limit`;
  return (await db.all<MessageRow>(sql, { channel, now: db.now, limit })).reverse().map(toMessage);
}

export function countPending(db: Db, channel: string): Promise<number> {
  return countRows(db, `messages WHERE ${LIVE} AND acked_at IS NULL`, { channel, now: db.now });
}

/** Acknowledging a message twice changes nothing. */
export async function ackMessage(db: Db, id: number): Promise<Message> {
  const changed = await db.run("UPDATE messages SET acked_at = :now WHERE id = :id AND acked_at IS NULL", {
    id,
    now: db.now,
  });
  const row = await db.get<MessageRow>("SELECT * FROM messages WHERE id = :id", { id });
  if (!row) throw new NotFoundError(`message ${id} not found`, "`tx inbox CHANNEL` shows the ids");

  if (changed) await appendEvent(db, "message.acked", { content: row.channel, metadata: { id } });
  return toMessage(row);
}

export async function ackChannel(db: Db, channel: string): Promise<number> {
  const count = await db.run(`UPDATE messages SET acked_at = :now WHERE ${LIVE} AND acked_at IS NULL`, {
    channel,
    now: db.now,
  });
  if (count > 0) await appendEvent(db, "message.acked", { content: channel, metadata: { count } });
  return count;
}

export async function pruneMessages(
  db: Db,
  ackedOlderThanHours: number,
): Promise<{ expired: number; acked: number }> {
  const expired = await db.run("DELETE FROM messages WHERE expires_at <= :now", { now: db.now });
  const acked = await db.run("DELETE FROM messages WHERE acked_at <= :before", {
    before: db.now - ackedOlderThanHours * HOUR,
  });
  if (expired + acked > 0) await appendEvent(db, "message.pruned", { metadata: { expired, acked } });
  return { expired, acked };
}

function toMessage(row: MessageRow): Message {
  return {
    id: row.id,
    channel: row.channel,
    sender: row.sender,
    content: row.content,
    status: row.acked_at === null ? "pending" : "acked",
    correlationId: row.correlation_id,
    taskId: row.task_id,
    metadata: JSON.parse(row.metadata),
    createdAt: iso(row.created_at),
    ackedAt: iso(row.acked_at),
    expiresAt: iso(row.expires_at),
  };
}
