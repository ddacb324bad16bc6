import { appendEvent } from "../events/events.js";
import { ackMessage, type Message, readInbox, taskChannel, terminalChannel } from "../messages/messages.js";
import { column } from "../store/rows.js";
import type { Db } from "../store/store.js";

// What a person says to a run is a message. Whoever acknowledges it owns it: the supervisor, to deliver it,
// or the sender, to take it back. So it is delivered once at most, and the sender always learns which.

/** Those of the runs whose terminals have something to be typed into them. */
export async function runsWithMail(db: Db, runIds: readonly string[]): Promise<string[]> {
  if (runIds.length === 0) return [];
  const sql = "SELECT DISTINCT channel FROM messages WHERE channel IN :channels AND acked_at IS NULL";
  const channels = await column(db, sql, { channels: runIds.map(terminalChannel) });
  return runIds.filter((id) => channels.includes(terminalChannel(id)));
}

export async function takeForTerminal(db: Db, runId: string): Promise<Message | undefined> {
  const [next] = await readInbox(db, terminalChannel(runId), { limit: 1 });
  return next && ackMessage(db, next.id);
}

/** What was said to a headless run. Until it is taken, it is also due to the task's next prompt. */
export function saidTo(db: Db, runId: string, taskId: string): Promise<Message[]> {
  return readInbox(db, taskChannel(taskId), { correlationId: runId });
}

/** Returns whether it was still there to take back. */
export async function withdraw(db: Db, id: number): Promise<boolean> {
  return (
    (await db.run("UPDATE messages SET acked_at = :now WHERE id = :id AND acked_at IS NULL", {
      id,
      now: db.now,
    })) > 0
  );
}

export interface Receipt {
  messageId: number;
  /** Why it was not delivered, if it was not. */
  failure?: string;
}

export async function recordReceipt(
  db: Db,
  runId: string,
  { id, content }: Message,
  failure?: string,
): Promise<void> {
  const receipt: Receipt = { messageId: id, failure };
  await appendEvent(db, "run.told", {
    runId,
    content: failure ? `not delivered: ${failure}` : content.slice(0, 2000),
    metadata: receipt,
  });
}

export async function findReceipt(db: Db, runId: string, messageId: number): Promise<Receipt | undefined> {
  const stored = await column(db, "SELECT metadata FROM events WHERE run_id = :runId AND type = 'run.told'", {
    runId,
  });
  return stored.map((json): Receipt => JSON.parse(json)).find((receipt) => receipt.messageId === messageId);
}
