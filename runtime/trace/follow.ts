import { setTimeout as sleep } from "node:timers/promises";
import { SYSTEM } from "../../core/caller.js";
import type { LoggedEvent } from "../../core/events/events.js";
import { changesAfter } from "../../core/events/history.js";
import type { Workspace } from "../../core/workspace.js";
import { Wakeup } from "../supervisor/wakeup.js";

const BATCH = 500;
const LONGEST_WAIT_MS = 5000;

/** The project's changes after an event's id, in batches as they happen, until the signal. */
export async function* followChanges(
  workspace: Workspace,
  after: number,
  signal: AbortSignal,
): AsyncGenerator<LoggedEvent[]> {
  // Watching a project must not create it.
  while (!workspace.exists && !signal.aborted) await sleep(250);
  if (signal.aborted) return;

  const wakeup = new Wakeup();
  const stopWatching = (await workspace.store()).watch(wakeup.wake);
  signal.addEventListener("abort", wakeup.wake);
  try {
    for (let cursor = after; !signal.aborted; ) {
      const events = await workspace.read(SYSTEM, (db) => changesAfter(db, cursor, BATCH));
      cursor = events.at(-1)?.id ?? cursor;
      if (events.length > 0) yield events;
      else await wakeup.wait(LONGEST_WAIT_MS);
    }
  } finally {
    signal.removeEventListener("abort", wakeup.wake);
    stopWatching();
  }
}
