import { findRunRow } from "../runs/run.js";
import type { Db } from "../store/store.js";
import { appendEvent, type NewEvent } from "./events.js";

export type Attributes = Record<string, unknown>;

/** A named stretch of work, and how it went. */
export interface Span {
  name: string;
  startedAt: number;
  durationMs: number;
  error?: string;
  attributes?: Attributes;
  runId?: string;
}

export async function recordSpan(
  db: Db,
  { name, startedAt, durationMs, error, attributes, runId }: Span,
): Promise<void> {
  await appendEvent(db, "span", {
    ...(await placeOf(db, runId)),
    at: startedAt,
    content: name,
    durationMs,
    // The status comes first, where a search for failed spans can match it without reading JSON.
    metadata: { status: error === undefined ? "ok" : "error", error, attributes },
  });
}

export async function recordMetric(
  db: Db,
  metric: { name: string; value: number; attributes?: Attributes; runId?: string },
): Promise<void> {
  const { name: content, value: durationMs, attributes: metadata } = metric;
  await appendEvent(db, "metric", { ...(await placeOf(db, metric.runId)), content, durationMs, metadata });
}

/** A run's own spans are always filed under it. */
async function placeOf(db: Db, named?: string): Promise<Pick<NewEvent, "runId" | "taskId">> {
  const runId = db.caller.runId ?? named;
  return { runId, taskId: runId ? (await findRunRow(db, runId))?.task_id : null };
}
