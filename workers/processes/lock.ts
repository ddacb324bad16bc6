import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { namesIn } from "../git/files.js";
import { stateOf, thisProcess } from "./table.js";

let tries = 0;

/**
 * Takes a lock among this machine's processes, which lapses when its holder dies. Returns the way to release
 * it, or else the state of a rival. Each contender leaves a file and then looks for others', so two may both
 * give way, but never both win.
 */
export function tryLock(folder: string, name: string): (() => void) | "running" | "suspended" {
  const { pid, start } = thisProcess();
  const own = `${name}.${pid}.${start}.${++tries}`;
  const release = (): void => rmSync(join(folder, own), { force: true });
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, own), "");

  for (const rival of namesIn(folder).filter((found) => found.startsWith(`${name}.`) && found !== own)) {
    const [, otherPid, otherStart = ""] = rival.split(".");
    const state = stateOf({ pid: Number(otherPid), start: otherStart });
    if (state === "gone") {
      rmSync(join(folder, rival), { force: true });
      continue;
    }
    release();
    return state;
  }
  return release;
}
