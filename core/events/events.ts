import type { Db } from "../store/store.js";
import { iso } from "../time.js";

export type EventType =
  | `task.${"created" | "updated" | "completed" | "reset" | "retried" | "parked" | "deleted" | "archived" | "restored" | "imported" | "checkpoint" | "handed_off"}`
  | `link.${"added" | "removed"}`
  | `label.${"assigned" | "unassigned"}`
  | `claim.${"acquired" | "renewed" | "released" | "expired"}`
  | `run.${"started" | "reported" | "stopping" | "briefed" | "told" | "ended"}`
  | `supervisor.${"started" | "steered" | "stopped" | "dead"}`
  | `agent.${"paused" | "resumed"}`
  | `change.${"draft" | "submitted" | "review" | "queued" | "landing" | "landed" | "dropped" | "kept"}`
  | `check.${"passed" | "failed" | "flaky"}`
  | `review.${"approved" | "rejected"}`
  | `question.${"asked" | "answered"}`
  | `pin.${"set" | "removed"}`
  | `artifact.${"added" | "removed"}`
  | "guard.set"
  | "sandbox.refused"
  | `message.${"sent" | "acked" | "pruned"}`
  | `decision.${"added" | "approved" | "rejected" | "edited" | "superseded" | "synced" | "landed"}`
  | `doc.${"added" | "removed" | "linked"}`
  | `learning.${"added" | "edited" | "approved" | "helped" | "removed"}`
  | `note.${"indexed" | "dropped"}`
  | "sync.imported"
  | "span"
  | "metric"
  | "log"
  | "error";

/** One line of the log that every change appends to. */
export interface LoggedEvent {
  id: number;
  timestamp: string;
  eventType: EventType;
  actor: string;
  taskId: string | null;
  runId: string | null;
  /** A span's or metric's name, or a few words on the change. */
  content: string | null;
  /** A span's length, or a metric's value. */
  durationMs: number | null;
  metadata: Record<string, unknown>;
}

export interface NewEvent {
  taskId?: string | null;
  /** Defaults to the run that the call comes from. */
  runId?: string | null;
  at?: number;
  content?: string | null;
  durationMs?: number;
  metadata?: object;
}

export interface EventRow {
  id: number;
  at: number;
  type: EventType;
  actor: string;
  task_id: string | null;
  run_id: string | null;
  content: string | null;
  duration_ms: number | null;
  metadata: string | null;
}

export function appendEvent(db: Db, type: EventType, event: NewEvent): Promise<void> {
  return appendEvents(db, type, [event]);
}

export function appendEvents(db: Db, type: EventType, events: readonly NewEvent[]): Promise<void> {
  const rows = events.map((event) => ({
    at: event.at ?? db.now,
    type,
    actor: db.caller.actor,
    task_id: event.taskId ?? null,
    run_id: event.runId ?? db.caller.runId ?? null,
    content: event.content ?? null,
    duration_ms: event.durationMs ?? null,
    metadata: event.metadata ? JSON.stringify(event.metadata) : null,
  }));
  return db.insert("events", rows);
}

/** A run's events in order of time. A span is stored when it ends, and dated from when it began. */
export async function eventsOfRun(db: Db, runId: string): Promise<LoggedEvent[]> {
  const rows = await db.all<EventRow>("SELECT * FROM events WHERE run_id = :runId ORDER BY at, id", {
    runId,
  });
  return rows.map(toEvent);
}

export function toEvent(row: EventRow): LoggedEvent {
  return {
    id: row.id,
    timestamp: iso(row.at),
    eventType: row.type,
    actor: row.actor,
    taskId: row.task_id,
    runId: row.run_id,
    content: row.content,
    durationMs: row.duration_ms,
    metadata: row.metadata ? JSON.parse(row.metadata) : {},
  };
}
