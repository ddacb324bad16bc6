import { basename, dirname, join, relative } from "node:path";
import { isInside } from "../../core/project/checkout.js";
import type { Fields } from "../../core/text/json.js";
import { fields } from "../../transcripts/fields.js";
import type { Folder } from "../folders/folder.js";
import { homesOf } from "../folders/home.js";
import { stampOf } from "../git/files.js";

// Agents keep trust and other answers in tables whose keys are paths. They do not look above the top
// of a repository, so no entry for the project, or for the folders' home, applies to a task's folder.

/** What an agent's program has recorded about a path in the project, or in one of its tasks' folders. */
export interface Entry {
  /** The same path in the folder that is about to be worked in. */
  path: string;
  /** `main` is the checkout of which the project is a linked worktree. */
  from: "project" | "main" | "own" | "other";
  value: Fields;
}

/** Whether a folder is trusted by an entry of its own, by one for the project or another folder, or by none. */
export type Trust = "own" | "inherited" | "none";

const PRECEDENCE: ReadonlyArray<Entry["from"]> = ["project", "main", "own", "other"];

/** The entries of a table that concern a folder's project, with the one that should prevail first. */
export function entriesFor(folder: Folder, table: unknown): Entry[] {
  const { top, gitDir, commonDir } = folder.source;
  const main = gitDir !== commonDir && basename(commonDir) === ".git" ? dirname(commonDir) : top;
  const homes = homesOf(folder.source);

  const entries = Object.entries(fields(table)).flatMap(([key, value]): Entry[] => {
    // A home may be inside the project, and the project inside its main checkout.
    const roots: Array<[Entry["from"], string | undefined]> = [
      ["own", folder.path],
      ["other", taskFolderOf(key, homes)],
      ["project", top],
      ["main", main],
    ];
    const [from, root] = roots.find(([, found]) => found && isInside(key, found)) ?? [];
    return from && root ? [{ path: folder.path + key.slice(root.length), from, value: fields(value) }] : [];
  });
  return entries.sort((one, other) => PRECEDENCE.indexOf(one.from) - PRECEDENCE.indexOf(other.from));
}

/** Those for where the agent starts, and for the directories above that. A main checkout counts only as a whole. */
export function entriesAround(folder: Folder, table: unknown): Entry[] {
  return entriesFor(folder, table).filter(({ path, from }) =>
    from === "main" ? path === folder.path : isInside(folder.cwd, path),
  );
}

export function isOfProject({ from }: Entry): boolean {
  return from === "project" || from === "main";
}

/** A folder's trust, given the entries that grant it. */
export function trustFrom(granting: readonly Entry[]): Trust {
  if (granting.length === 0) return "none";
  return granting.some(({ from }) => from === "own") ? "own" : "inherited";
}

/** Makes the test of whether a folder that is not trusted now has become so by an answer given elsewhere. */
export function watchForTrust(file: string, readTrust: () => Trust): () => boolean {
  let seen = { stamp: stampOf(file), trust: readTrust() };
  if (seen.trust !== "none") return () => false;

  return () => {
    const stamp = stampOf(file);
    if (stamp !== seen.stamp) seen = { stamp, trust: readTrust() };
    return seen.trust === "inherited";
  };
}

function taskFolderOf(path: string, homes: readonly string[]): string | undefined {
  const home = homes.find((found) => isInside(path, found));
  const name = home && /^task-\d+(?=\/|$)/.exec(relative(home, path))?.[0];
  return home && name ? join(home, name) : undefined;
}
