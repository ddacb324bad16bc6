import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { systemCode } from "../../core/errors.js";
import { namesIn } from "../git/files.js";
import { stateOf, thisProcess } from "../processes/table.js";

// Folders are numbered and never move, since installed dependencies and agents' conversations are tied to
// their path. Beside each lies an empty file, `FOLDER@HOLDER`. Renaming that passes the folder on, and of
// two processes that try, one fails.

export type Purpose = "task" | "check";

const IDLE = "idle";

/** A folder, and who has it: a task, a process or nobody. */
export interface Holding {
  path: string;
  holder: string;
}

export function taskHolder(name: string): string {
  return `task.${name}`;
}

/** A folder that a dead process was using is idle. One that it was removing is only left over. */
export function processHolder(activity: "using" | "removing" = "using"): string {
  const { pid, start } = thisProcess();
  return `${activity}.${pid}.${start}`;
}

export function holdingsIn(homes: readonly string[]): Holding[] {
  return homes.flatMap((home) =>
    namesIn(home).flatMap((name) => {
      const [, folder, holder] = /^((?:task|check)-\d+)@(.+)$/.exec(name) ?? [];
      return folder && holder ? { path: join(home, folder), holder } : [];
    }),
  );
}

export function isIdle({ holder }: Holding): boolean {
  return holder === IDLE || isOfDeadProcess(holder, "using");
}

export function isLeftOver({ holder }: Holding): boolean {
  return isOfDeadProcess(holder, "removing");
}

export function idleIn(home: string, purpose: Purpose): Holding[] {
  return holdingsIn([home]).filter((found) => basename(found.path).startsWith(purpose) && isIdle(found));
}

/** Takes an idle folder, or else makes an empty one. */
export function takeFolder(home: string, purpose: Purpose, holder: string): Holding {
  for (const idle of idleIn(home, purpose)) {
    const taken = passOn(idle, holder);
    if (taken) return taken;
  }
  return newFolder(home, purpose, holder);
}

export function newFolder(home: string, purpose: Purpose, holder: string): Holding {
  const used = new Set(namesIn(home).map((name) => name.replace(/[@.].*/, "")));
  for (let number = 1; ; number++) {
    const holding = { path: join(home, `${purpose}-${number}`), holder };
    if (used.has(basename(holding.path))) continue;
    try {
      mkdirSync(holding.path);
    } catch (error) {
      if (systemCode(error) === "EEXIST") continue;
      throw error;
    }
    // Another process may have taken this number meanwhile, and be making its folder anew.
    if (holdingsIn([home]).some(({ path }) => path === holding.path)) continue;
    writeFileSync(markOf(holding), "");
    return holding;
  }
}

/** Returns nothing if another process has passed it on first. */
export function passOn(holding: Holding, holder = IDLE): Holding | undefined {
  const next = { ...holding, holder };
  try {
    renameSync(markOf(holding), markOf(next));
    return next;
  } catch (error) {
    if (systemCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** Frees the number of a folder that has been removed. */
export function forget(holding: Holding): void {
  for (const extension of ["json", "gitconfig"]) rmSync(`${holding.path}.${extension}`, { force: true });
  rmSync(markOf(holding), { force: true });
}

function markOf({ path, holder }: Holding): string {
  return join(dirname(path), `${basename(path)}@${holder}`);
}

function isOfDeadProcess(holder: string, activity: string): boolean {
  const [found, pid, start = ""] = holder.split(".");
  return found === activity && stateOf({ pid: Number(pid), start }) === "gone";
}
