import { resolveId } from "../ids.js";
import { getGate } from "../pins/gates.js";
import type { Db } from "../store/store.js";
import { getTaskRow } from "../tasks/read.js";
import { type Message, readInbox } from "./messages.js";

/** What can be waited for. */
export interface WaitConditions {
  /** Tasks to be done. */
  tasks?: readonly string[];
  /** Gates to be approved. */
  gates?: readonly string[];
  /** Channels to hold a pending message with an id above `afterId`. */
  channels?: readonly string[];
  afterId?: number;
}

export interface Condition {
  kind: "task" | "gate" | "message";
  /** The task's id, the gate's name or the channel. */
  id: string;
  met: boolean;
  /** Set for a task that is cancelled, and so is waited for in vain. */
  cancelled?: true;
  messages?: Message[];
}

/** Throws if a task or gate does not exist, since it could then be waited for in vain. */
export async function readConditions(
  db: Db,
  { tasks = [], gates = [], channels = [], afterId }: WaitConditions,
): Promise<Condition[]> {
  const conditions: Condition[] = [];
  for (const given of tasks) {
    const { id, status } = await getTaskRow(db, await resolveId(db, "task", given));
    conditions.push({
      kind: "task",
      id,
      met: status === "done",
      ...(status === "cancelled" && { cancelled: true }),
    });
  }
  for (const id of gates) conditions.push({ kind: "gate", id, met: (await getGate(db, id)).approved });
  for (const id of channels) {
    const messages = await readInbox(db, id, { afterId });
    conditions.push({ kind: "message", id, met: messages.length > 0, messages });
  }
  return conditions;
}
