import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { processTable } from "../../workers/processes/table.js";

/** Waits until the function gives something truthy, and returns that. */
export async function until(condition, timeoutMs = 45_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`timed out waiting for: ${condition}`);
    await sleep(20);
  }
}

export function isAlive(pid) {
  const found = processTable.find(Number(pid));
  return found !== undefined && found.state !== "zombie";
}

/** The non-empty lines of a file that may not exist yet. */
export function linesOf(path) {
  try {
    return readFileSync(path, "utf8").split("\n").filter(Boolean);
  } catch {
    return [];
  }
}
