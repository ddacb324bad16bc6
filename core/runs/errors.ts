import { type EventRow, toEvent } from "../events/events.js";
import type { Db } from "../store/store.js";
import { HOUR, iso } from "../time.js";
import type { RunRow } from "./run.js";

/** Something that went wrong: a run, a span inside one, or an error that was logged. */
export interface TracedError {
  timestamp: string;
  source: "run" | "span" | "event";
  runId: string | null;
  taskId: string | null;
  agent: string | null;
  /** The run's reason, or the span's name. */
  name: string;
  error: string;
  durationMs: number | null;
}

/** Newest first. */
export async function recentErrors(db: Db, hours: number, limit: number): Promise<TracedError[]> {
  const params = { since: db.now - hours * HOUR, limit, failed: '{"status":"error"%' };
  const runs = await db.all<RunRow & { ended_at: number }>(
    `SELECT * FROM runs WHERE status IN ('failed', 'timeout') AND ended_at >= :since
     ORDER BY ended_at DESC LIMIT :limit`,
    params,
  );
  const events = await db.all<EventRow & { agent: string | null }>(
    `SELECT events.*, runs.agent FROM events LEFT JOIN runs ON runs.id = events.run_id
     WHERE at >= :since AND (type = 'error' OR (type = 'span' AND events.metadata LIKE :failed))
     ORDER BY events.id DESC LIMIT :limit`,
    params,
  );

  return [...runs.map(fromRun), ...events.map(fromEvent)]
    .sort((left, right) => right.timestamp.localeCompare(left.timestamp))
    .slice(0, limit);
}

function fromRun(run: RunRow & { ended_at: number }): TracedError {
  return {
    timestamp: iso(run.ended_at),
    source: "run",
    runId: run.id,
    taskId: run.task_id,
    agent: run.agent,
    name: run.reason ?? run.status,
    error: run.error_message ?? "",
    durationMs: run.ended_at - run.started_at,
  };
}

function fromEvent(row: EventRow & { agent: string | null }): TracedError {
  const { timestamp, runId, taskId, content, durationMs, metadata } = toEvent(row);
  const source = row.type === "span" ? "span" : "event";
  const error = String(metadata.error ?? content);
  return { timestamp, source, runId, taskId, agent: row.agent, name: content ?? source, error, durationMs };
}
