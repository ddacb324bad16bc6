import { setImmediate as nextTurn } from "node:timers/promises";

let last = Promise.resolve();

/**
 * Lets one caller go on in each turn of the event loop. Starting a process blocks for some milliseconds, and a
 * thousand in a row would hold up every renewal and deadline.
 */
export function pace(): Promise<void> {
  last = last.then(() => nextTurn());
  return last;
}
