import type { Child } from "../../workers/processes/children.js";
import type { AwakeClock } from "../supervisor/awake-clock.js";

/** A program whose processes have all rested for this long is taken to be waiting for input. */
const REST_MS = 1000;
/** Some never rest. This is within the time that `say` waits for one. */
const LONGEST_START_MS = 10_000;

/**
 * Makes the test, asked on each tick, of whether a program has finished starting. Text that is typed
 * sooner comes before it can ask for marked pastes, so it would take each line for a message.
 */
export function watchStart(child: Child, clock: AwakeClock): () => boolean {
  const launchedAt = clock.now();
  let busyAt = launchedAt;
  return () => {
    const now = clock.now();
    if (now - busyAt > REST_MS || now - launchedAt > LONGEST_START_MS) return true;
    child
      .isBusy()
      .then((isBusy) => {
        if (isBusy) busyAt = now;
      })
      .catch(() => {});
    return false;
  };
}
