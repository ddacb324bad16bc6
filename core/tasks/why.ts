import { isFinished, openChangeOf } from "../changes/change.js";
import { findClaim } from "../claims/claim.js";
import { questionsOf } from "../people/questions.js";
import { gatesHolding, linkedTasks } from "../pins/gating.js";
import type { Db } from "../store/store.js";
import { txCommand } from "../text/commands.js";
import { oneLine } from "../text/words.js";
import { formatDuration } from "../time.js";
import { openChildren } from "./complete.js";
import { explainHeldBack } from "./held-back.js";
import { pathIds } from "./hierarchy.js";
import { openBlockers, outsideBlockers } from "./holds.js";
import { getTaskRow } from "./read.js";
import { isClosed, isPickable, type TaskRow } from "./task.js";

/** One link in the explanation of why a task is not running. */
export interface Reason {
  code:
    | "blocker"
    | "child"
    | "ancestor"
    | "deadlock"
    | "cancelled"
    | "claimed"
    | "gate"
    | "question"
    | "status"
    | "retry"
    | "held_back"
    | "runnable";
  /** The task that this is about. For a wait, the one that is waited for. */
  taskId: string;
  title: string;
  /** 0 for the task that was asked about, and one more for each wait followed. */
  depth: number;
  message: string;
}

export interface Explanation {
  runnable: boolean;
  /** Depth first: each wait is followed by the reasons of the task waited for. */
  reasons: Reason[];
}

interface Wait {
  code: "blocker" | "child" | "ancestor";
  id: string;
  wording: string;
  /** The task that has the link, for a wait through one. */
  linkedFrom?: string;
}

/** Follows all that a task waits for, down to the root causes. Each task is explained once. */
export async function explainTask(db: Db, id: string): Promise<Explanation> {
  const reasons: Reason[] = [];
  const seen = new Set<string>();
  const path = new Map<string, Wait[]>();
  const stack: string[] = [];

  const note = (code: Reason["code"], task: TaskRow, message: string): void => {
    reasons.push({ code, taskId: task.id, title: task.title, depth: stack.length, message });
  };
  const enter = async (task: TaskRow): Promise<void> => {
    const waits = isClosed(task.status) ? [] : await waitsOf(db, task);
    const own = await ownReason(db, task, waits.length > 0);
    if (own) note(own.code, task, `${task.id} ${own.wording}`);
    else if (waits.length === 0 && task.id !== id)
      note("runnable", task, `${task.id} waits only for a worker`);

    seen.add(task.id);
    path.set(task.id, waits.reverse());
    stack.push(task.id);
  };

  await enter(await getTaskRow(db, id));
  for (let current = stack.at(-1); current; current = stack.at(-1)) {
    const wait = path.get(current)?.pop();
    if (!wait) {
      path.delete(current);
      stack.pop();
      continue;
    }

    const next = await getTaskRow(db, wait.id);
    const message = `${current} ${wait.wording} ${next.id}`;
    const depth = stack.length - 1;
    reasons.push({ code: wait.code, taskId: next.id, title: next.title, depth, message });
    if (next.status === "cancelled") {
      const unblock = txCommand("unblock", [wait.linkedFrom ?? current, next.id]);
      note("cancelled", next, `${next.id} ${cancellation(next)}, or \`${unblock}\` goes on without it`);
    } else if (path.has(next.id)) note("deadlock", next, `deadlock: ${next.id} ends up waiting for itself`);
    else if (!seen.has(next.id)) await enter(next);
  }
  return { runnable: reasons.length === 0, reasons };
}

async function waitsOf(db: Db, task: TaskRow): Promise<Wait[]> {
  const waits: Wait[] = [];
  for (const id of await openBlockers(db, task.id)) {
    waits.push({ code: "blocker", id, wording: "waits for its blocker", linkedFrom: task.id });
  }
  for (const id of await openChildren(db, task.id)) {
    waits.push({ code: "child", id, wording: "waits for its child" });
  }
  for (const ancestor of task.held ? (await pathIds(db, task.id)).slice(0, -1) : []) {
    for (const id of await outsideBlockers(db, await getTaskRow(db, ancestor))) {
      waits.push({
        code: "ancestor",
        id,
        wording: `is under ${ancestor}, which waits for`,
        linkedFrom: ancestor,
      });
    }
  }
  return waits;
}

/** What keeps a task from being picked, other than the tasks that it waits for. */
async function ownReason(
  db: Db,
  task: TaskRow,
  isWaiting: boolean,
): Promise<{ code: Reason["code"]; wording: string } | undefined> {
  if (task.status === "cancelled") return { code: "cancelled", wording: cancellation(task) };
  const claim = await findClaim(db, task.id);
  if (task.run_id) return { code: "claimed", wording: `is being run in ${task.run_id}` };
  if (claim) {
    const left = claim.lease_expires_at - db.now;
    const wording = `is claimed by ${claim.worker_id} for another ${formatDuration(left)}`;
    return left > 0 ? { code: "claimed", wording } : undefined;
  }

  if (task.status === "done") return { code: "status", wording: "is done" };
  const [gate] = await gatesOver(db, task);
  const link = (await linkedTasks(db)).get(task.id);
  if (link !== undefined)
    return {
      code: "gate",
      wording: `is linked to the gate ${link}; a person completes it with \`${txCommand("done", [task.id], "--human")}\``,
    };
  if (gate !== undefined)
    return {
      code: "gate",
      wording: `is held by the gate ${gate}; \`${txCommand("gate approve", [gate], "--by NAME")}\` opens it`,
    };

  const asked = (await questionsOf(db, task.id)).find(({ closedAt }) => closedAt === null);
  if (asked)
    return {
      code: "question",
      wording: `asks: ${oneLine(asked.question, 300)}; \`${txCommand("answer", [task.id, "TEXT"])}\` lets it go on`,
    };
  if (task.status === "review" && (await openChangeOf(db, task.id))?.state === "review")
    return {
      code: "status",
      wording: `waits for review; \`${txCommand("review diff", [task.id])}\` shows its work`,
    };
  if (!isPickable(task.status) && !(task.status === "blocked" && isWaiting)) {
    const cause = task.status_reason ? ` (${task.status_reason})` : "";
    // A reset would pay an agent for work that is finished.
    const remedy =
      task.status === "needs_review" && isFinished(await openChangeOf(db, task.id)) ? "retry" : "reset";
    return {
      code: "status",
      wording: `is ${task.status}${cause}; \`${txCommand(remedy, [task.id])}\` makes it runnable`,
    };
  }
  const hold = await explainHeldBack(db, task);
  if (hold) {
    const lift = txCommand("update", [hold.sourceId], "--not-before ''");
    return { code: "held_back", wording: `${hold.wording}; \`${lift}\` lifts that` };
  }
  if (task.retry_at && task.retry_at > db.now) {
    return { code: "retry", wording: `failed and is retried in ${formatDuration(task.retry_at - db.now)}` };
  }
  return undefined;
}

function cancellation({ id, status_reason: reason }: TaskRow): string {
  return `is cancelled${reason ? ` (${reason})` : ""}; \`${txCommand("reset", [id])}\` brings it back`;
}

/** The closed gates into the phase of a task, or of an open ancestor. */
async function gatesOver(db: Db, task: TaskRow): Promise<string[]> {
  const gates: string[] = [];
  for (const id of task.held ? await pathIds(db, task.id) : [task.id]) {
    const { gated, status } = await getTaskRow(db, id);
    if (gated && !isClosed(status)) gates.push(...(await gatesHolding(db, id)));
  }
  return gates;
}
