import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";

const FILES = ["tasks", "runs", "pins", "decisions", "learnings"].map((name) => `.tx/${name}.jsonl`);

function linesIn(dir, file) {
  return existsSync(join(dir, file)) ? readFileSync(join(dir, file), "utf8").split("\n").filter(Boolean) : [];
}

/** What a union merge does to the sync files. `arrange` may shuffle and repeat the lines. */
export function pull(into, from, arrange = (lines) => lines) {
  mkdirSync(join(into.dir, ".tx"), { recursive: true });
  for (const file of FILES) {
    const lines = arrange([...new Set([...linesIn(into.dir, file), ...linesIn(from.dir, file)])]);
    if (lines.length > 0 || file === FILES[0])
      writeFileSync(join(into.dir, file), lines.map((line) => `${line}\n`).join(""));
  }
}

export async function send(from, into, arrange) {
  await from.client.sync.export();
  pull(into, from, arrange);
  return into.client.sync.import();
}

/** All that clones must agree on. */
export async function sharedState({ client }) {
  const listed = await client.tasks.list({ limit: 100_000 });
  const tasks = [];
  for (const id of listed.map((task) => task.id).sort()) {
    const { attempts: _, runs: __, ...task } = await client.tasks.get(id);
    for (const name of ["blockedBy", "blocks", "children", "labels"]) task[name] = task[name].toSorted();
    tasks.push(task);
  }
  return { tasks, pins: await client.pins.list(), decisions: await client.decisions.list() };
}

/** Takes over the clock of this process, and returns the way to set it. */
export function ownClock() {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  return (time) => vi.setSystemTime(time);
}
