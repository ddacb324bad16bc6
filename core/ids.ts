import { closeSync, openSync, readSync } from "node:fs";
import { NotFoundError, ValidationError } from "./errors.js";
import { isPruned } from "./runs/pruned.js";
import type { Db } from "./store/store.js";
import { txCommand } from "./text/commands.js";

const ID_BYTES = 6;
const pool = Buffer.allocUnsafe(ID_BYTES * 512);
let used = pool.length;

/** A prefix and twelve random hex digits. */
export function newId(prefix: "tx" | "run" | "worker" | "sup" | "check" | "art"): string {
  if (used === pool.length) {
    // Loading node:crypto would add a fifth to the time of `tx add`.
    const device = openSync("/dev/urandom", "r");
    readSync(device, pool);
    closeSync(device);
    used = 0;
  }
  used += ID_BYTES;
  return `${prefix}-${pool.toString("hex", used - ID_BYTES, used)}`;
}

/** Gives ids that begin with the same three digits, and so fall on the same page of an index. */
export function neighbouringIds(prefix: "run"): () => string {
  const start = newId(prefix).slice(0, prefix.length + 4);
  return () => start + newId(prefix).slice(start.length);
}

const KINDS = {
  task: { table: "tasks", prefix: "tx-", listing: "tx list" },
  "deleted task": { table: "deleted_tasks", prefix: "tx-", listing: "tx history" },
  decision: { table: "decisions", prefix: "dec-", listing: "tx decision list" },
  learning: { table: "learnings", prefix: "lr-", listing: "tx learning:list" },
  artifact: { table: "artifacts", prefix: "art-", listing: "tx artifact list TASK" },
  run: { table: "runs", prefix: "run-", listing: "tx trace list" },
} as const;

/** Expands a unique prefix, with or without its `tx-` or `run-`, to the whole id. */
export async function resolveId(db: Db, kind: keyof typeof KINDS, given: string): Promise<string> {
  const { table, prefix, listing } = KINDS[kind];

  for (const start of [given, prefix + given]) {
    const rows = await db.all<{ id: string }>(
      `SELECT id FROM ${table} WHERE id >= :start AND id < :end ORDER BY id LIMIT 4`,
      { start, end: `${start}\u{10ffff}` },
    );
    const [first] = rows;
    if (!first) continue;
    if (first.id === start || rows.length === 1) return first.id;

    const shown = rows.slice(0, 3).map((row) => row.id);
    throw new ValidationError(
      `"${given}" matches several ${kind}s: ${shown.join(", ")}${rows.length > 3 ? ", …" : ""}`,
      "give more of the id",
      "ambiguous_id",
    );
  }
  if (kind === "run" && (await isPruned(db, given)))
    throw new NotFoundError(
      `run ${given} was removed by \`tx gc\``,
      "`tx history` and `tx usage` still have it",
    );
  throw new NotFoundError(`${kind} ${given} not found`, `\`${listing}\` shows the ids`);
}

/** The same for a task that may have been deleted. */
export async function resolveEverTask(db: Db, given: string): Promise<string> {
  const orDeleted = (error: unknown): Promise<string> =>
    error instanceof NotFoundError
      ? resolveId(db, "deleted task", given).catch(() => Promise.reject(error))
      : Promise.reject(error);
  return resolveId(db, "task", given).catch(orDeleted);
}

/** The same for a run, or for a task's latest. */
export async function resolveRun(db: Db, given: string): Promise<string> {
  const found = await resolveId(db, "run", given).catch((error: unknown) =>
    error instanceof NotFoundError && !given.startsWith("run-") ? undefined : Promise.reject(error),
  );
  if (found) return found;

  const taskId = await resolveEverTask(db, given).catch((error: unknown) => {
    if (!(error instanceof NotFoundError)) throw error;
    throw new NotFoundError(`run or task ${given} not found`, "`tx trace list` shows the ids");
  });
  const latest = await db.get<{ id: string }>(
    "SELECT id FROM runs WHERE task_id = :taskId ORDER BY started_at DESC, seq DESC LIMIT 1",
    { taskId },
  );
  if (latest) return latest.id;
  throw new NotFoundError(
    `${taskId} has had no run`,
    `\`${txCommand("why", [taskId])}\` says what it waits for`,
  );
}
