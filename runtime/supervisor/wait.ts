import { SYSTEM } from "../../core/caller.js";
import type { Work } from "../../core/store/store.js";
import type { Workspace } from "../../core/workspace.js";
import { Wakeup } from "./wakeup.js";

/** A process's death changes nothing in the store, so a condition is also tried this often. */
const RECHECK_MS = 250;

/** Waits on the change signal until a condition holds. Returns false if the time runs out first. */
export async function waitUntil(
  workspace: Workspace,
  holds: Work<boolean>,
  timeoutMs: number,
): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  const wakeup = new Wakeup();
  const stopWatching = (await workspace.store()).watch(wakeup.wake);

  try {
    while (!(await workspace.read(SYSTEM, holds))) {
      const left = deadline - performance.now();
      if (left <= 0) return false;
      await wakeup.wait(Math.min(left, RECHECK_MS));
    }
    return true;
  } finally {
    stopWatching();
  }
}
