import { refuseRuns } from "../caller.js";
import { ensureChange, moveChange, openChangeOf } from "../changes/change.js";
import { findClaim } from "../claims/claim.js";
import { ConflictError } from "../errors.js";
import { appendEvent } from "../events/events.js";
import { openQuestionOf } from "../people/questions.js";
import { earlierRuns } from "../runs/list.js";
import { column } from "../store/rows.js";
import { IS_OF_RUN } from "../store/schema.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { getTaskRow } from "./read.js";
import { resetTask } from "./status.js";
import type { TaskRow } from "./task.js";
import { updateTask } from "./update.js";

const MOST_NOTES = 5;

export interface RetryOptions {
  /** For its prompt, until it is done. */
  note?: string;
  agent?: string;
  /** Its next run starts from the target's tip, and the work so far is put on a branch of its own. */
  fresh?: boolean;
}

/** Gives tasks all their attempts again. Finished work that only failed to land is kept, unless more is asked. */
export async function retryTasks(
  db: Db,
  ids: readonly string[],
  { note, agent, fresh }: RetryOptions,
): Promise<void> {
  refuseRuns(db.caller, "retry a task");
  // To bring one back can bring back its relatives, which would then seem to have nothing to retry.
  for (const id of ids) await refuseUnfit(db, await getTaskRow(db, id));

  for (const id of ids) {
    await resetTask(db, id, { keepsWork: !note && !agent && !fresh });
    if (agent) await updateTask(db, id, { agent });
    if (fresh) await moveChange(db, await ensureChange(db, id), "draft", { starts_afresh: 1 });
    await appendEvent(db, "task.retried", { taskId: id, content: note });
  }
}

/** What people have said in retrying a task since it was last done, oldest first. */
export async function retryNotesOf(db: Db, taskId: string): Promise<string[]> {
  const notes = await column(
    db,
    `SELECT content FROM events
     WHERE task_id = :taskId AND NOT ${IS_OF_RUN} AND type = 'task.retried' AND content IS NOT NULL
       AND at >= coalesce((SELECT max(ended_at) FROM runs WHERE task_id = :taskId AND reason = 'succeeded'), 0)
     ORDER BY id DESC LIMIT ${MOST_NOTES}`,
    { taskId },
  );
  return notes.reverse();
}

async function refuseUnfit(db: Db, { id, status, run_id: runId }: TaskRow): Promise<void> {
  const refuse = (why: string, hint: string): never => {
    throw new ConflictError(`${id} ${why}, so there is nothing to retry`, hint);
  };
  const tx = (name: string, options = ""): string => `\`${txCommand(name, [id], options)}\``;
  const [change, claim] = [await openChangeOf(db, id), await findClaim(db, id)];

  if (status === "done")
    refuse("is done", `${tx("revert")} takes its work out, and ${tx("reset")} has it done again`);
  if (claim && (runId || claim.lease_expires_at > db.now))
    refuse(
      "is being worked on",
      `${tx("run say", "TEXT")} tells its agent something, and ${tx("cancel")} stops it`,
    );
  if (await openQuestionOf(db, id)) refuse("waits for an answer", `${tx("answer", "TEXT")} lets it go on`);
  if (status === "review" && change?.state === "review")
    refuse("waits for review", `${tx("review reject", "--reason TEXT")} sends it back to its agent`);
  if (change?.state === "landing") refuse("may have landed", "`tx worker start` finds out, and settles it");
  if (status !== "needs_review" && status !== "cancelled" && (await earlierRuns(db, id, 1)).length === 0)
    refuse("has not run yet", `${tx("why")} says what it waits for`);
}
